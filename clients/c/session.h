/*
 * Joining a server, losing it, and joining its successor. Only rank 0 listens to the server, and passes on what it
 * hears, so all processes come to the same state at the same step.
 */
#ifndef BOXCAR_SESSION_H
#define BOXCAR_SESSION_H

#include "run.h"

/* A server sends a heartbeat every 4 seconds, so less silence than this would prove nothing. */
enum { BX_DEFAULT_WAIT = 30, BX_LEAST_SILENCE = 10, BX_REJOIN_WAIT = 5 };

static void bx_broadcast(const boxcar_run *run, void *data, size_t bytes) {
  if (run->group.size > 1) run->group.broadcast(run->group.context, data, (int)bytes);
}

static int bx_any(const boxcar_run *run, int flag) {
  return run->group.size > 1 ? run->group.any(run->group.context, flag) : flag;
}

/* Collective. Gives every process rank 0's `news`, which is empty at most steps. */
static const char *bx_share_news(boxcar_run *run) {
  size_t length = run->news.length;
  bx_broadcast(run, &length, sizeof length);
  if (run->group.rank > 0) bx_clear(&run->news);
  if (length == 0) return "";
  if (run->group.rank > 0) bx_extend(&run->news, length);
  if (bx_any(run, run->news.has_failed)) return "{\"lost\":\"a process has no memory left\"}";
  bx_broadcast(run, run->news.data, length);
  return run->news.data;
}

/* On rank 0. Puts the server's next message in `news`, or one that says how it was lost. Gives whether there is any. */
static int bx_listen(boxcar_run *run, int may_wait) {
  int status;
  bx_clear(&run->news);
  while ((status = bx_receive(&run->link, may_wait)) > 0) {
    const char *type = bx_member(run->link.message.data, "type");
    if (!bx_is(type, "recall") && !bx_is(type, "preview")) break;
    bx_clear(&run->preview);
    if (bx_is(type, "preview"))
      bx_put(&run->preview, run->link.message.data);
    else
      run->quiet.step = 0;
  }
  if (status > 0) bx_put(&run->news, run->link.message.data);
  if (status < 0) bx_print(&run->news, "{\"lost\":\"%s\"}", run->link.trouble);
  return status != 0;
}

static void bx_disconnect(boxcar_run *run) {
  if (bx_is_sending(&run->staging)) shutdown(run->link.socket, SHUT_RDWR);
  bx_finish_sending(&run->staging);
  bx_hang_up(&run->link);
  bx_release_memory(&run->staging);
  bx_close_shared(&run->staging);
  bx_clear(&run->passed);
  bx_clear(&run->preview);
  run->quiet.step = 0;
  run->is_described = 0;
  run->has_stopped = 0;
}

static void bx_reason_in(const char *news, char *reason) {
  const char *closing = bx_member(news, "closing");
  bx_read_string(closing ? closing : bx_member(news, "lost"), reason, BX_REASON);
  if (!*reason) snprintf(reason, BX_REASON, "it has said something that was not expected");
}

/*
 * Whether the news is a message of this type. Any other ends the connection. A server that refuses the very first step
 * has found a mistake in the input, so that is an error. Otherwise the simulation goes on.
 */
static int bx_expect(boxcar_run *run, const char *news, const char *type) {
  char reason[BX_REASON];
  if (bx_is(bx_member(news, "type"), type)) return 1;
  bx_reason_in(news, reason);
  run->state = bx_member(news, "closing") && !run->has_been_accepted ? BX_FAILED : BX_ALONE;
  if (run->state == BX_FAILED)
    snprintf(run->message, BX_REASON, "the server refuses this run: %.900s", reason);
  else
    snprintf(run->message, BX_REASON, "the server has gone, so the simulation %s: %.900s",
             run->stops_on_loss ? "is asked to stop" : "goes on without analyses", reason);
  if (run->group.rank == 0) bx_say(run);
  if (run->stops_on_loss) run->requests = BOXCAR_STOP;
  bx_disconnect(run);
  return 0;
}

static bx_outcome bx_try_to_join(boxcar_run *run, const char *session, char *reason) {
  char token[BX_TOKEN + 2];
  bx_contact contact;
  bx_outcome outcome = bx_read_contact(run->folder, run->group.rank, run->group.size, &contact, reason);
  if (outcome != BX_REACHED) return outcome;
  memcpy(run->secret, contact.secret, sizeof run->secret);
  outcome = bx_dial(&run->link, &contact, &run->frame, reason);
  if (outcome != BX_REACHED) return outcome;
  bx_print(bx_begin_frame(&run->frame, "{\"type\":\"join\","), "\"rank\":%d,\"ranks\":%d,\"session\":\"%s\"}",
           run->group.rank, run->group.size, session);
  outcome = bx_exchange(&run->link, &run->frame, reason);
  if (outcome != BX_REACHED) return outcome;
  bx_read_string(bx_member(run->link.message.data, "memory"), token, sizeof token);
  bx_open_shared(&run->staging, token);
  return BX_REACHED;
}

/* The folder may still have the files of a server that has died, so they are read afresh at each try. */
static int bx_join_within(boxcar_run *run, const char *session, int seconds) {
  const double deadline = bx_now() + seconds;
  char reason[BX_REASON];
  bx_outcome outcome;
  while ((outcome = bx_try_to_join(run, session, reason)) == BX_ABSENT && bx_now() < deadline) {
    bx_hang_up(&run->link);
    poll(NULL, 0, 50);
  }
  if (outcome == BX_REACHED) return 1;
  if (outcome == BX_ABSENT)
    snprintf(run->message, BX_REASON, "no server has answered in %.400s within %d s (BOXCAR_WAIT): %.500s", run->folder,
             seconds, reason);
  else
    snprintf(run->message, BX_REASON, "the server in %.400s cannot be used: %.500s", run->folder, reason);
  bx_say(run);
  return 0;
}

/* Collective. Rank 0 goes first, so that an absent server is reported once. */
static int bx_join(boxcar_run *run, int seconds) {
  const int is_first = run->group.rank == 0;
  char session[BX_TOKEN + 1] = {0};
  if (is_first) bx_new_token(session);
  if (is_first && !bx_join_within(run, session, seconds)) session[0] = 0;
  bx_broadcast(run, session, sizeof session);
  if (session[0] && !bx_any(run, !is_first && !bx_join_within(run, session, seconds))) return 1;
  if (!run->message[0]) snprintf(run->message, BX_REASON, "another process cannot reach the server");
  bx_disconnect(run);
  return 0;
}

/* Each start of a server has a new secret. Rank 0 looks for one at most once a second. */
static int bx_has_new_server(boxcar_run *run) {
  char reason[BX_REASON];
  bx_contact contact;
  if (bx_now() < run->looked_at + 1) return 0;
  run->looked_at = bx_now();
  return bx_read_contact(run->folder, 0, 1, &contact, reason) == BX_REACHED && strcmp(contact.secret, run->secret) != 0;
}

/* Collective. After a mistake, a new server would only be told the same again. */
static void bx_rejoin(boxcar_run *run) {
  int is_there = run->group.rank == 0 && !run->stops_on_loss && bx_has_new_server(run);
  bx_broadcast(run, &is_there, sizeof is_there);
  if (!is_there || bx_any(run, run->has_made_mistake) || !bx_join(run, BX_REJOIN_WAIT)) return;
  run->state = BX_SERVED;
  if (run->group.rank == 0) fprintf(stderr, "boxcar client: a new server takes the steps from here on\n");
}

/* Rank 0's environment counts for all, since a launcher need not pass it on. */
typedef struct {
  char folder[BX_PATH - 32];
  int wait_seconds;
  int stops_on_loss;
  char mistake[128];
} bx_settings;

static void bx_read_settings(bx_settings *settings, const char *server) {
  const char *folder = server && *server ? server : getenv("BOXCAR_SERVER");
  const char *wait = getenv("BOXCAR_WAIT");
  const char *on_loss = getenv("BOXCAR_ON_LOSS");
  char here[BX_PATH / 2] = "";
  if (!folder || !*folder) return;
  /* The program may change its working directory later. */
  if (*folder != '/' && !getcwd(here, sizeof here)) here[0] = 0;
  snprintf(settings->folder, sizeof settings->folder, "%s%s%s", here, *here ? "/" : "", folder);
  settings->wait_seconds = BX_DEFAULT_WAIT;
  settings->stops_on_loss = on_loss && strcmp(on_loss, "stop") == 0;
  if (on_loss && *on_loss && !settings->stops_on_loss && strcmp(on_loss, "continue") != 0)
    snprintf(settings->mistake, sizeof settings->mistake, "BOXCAR_ON_LOSS must be continue or stop");
  if (!wait || !*wait) return;
  if (strlen(wait) > 8 || wait[strspn(wait, "0123456789")])
    snprintf(settings->mistake, sizeof settings->mistake, "BOXCAR_WAIT must be a whole number of seconds");
  else
    settings->wait_seconds = (int)strtol(wait, NULL, 10);
}

int boxcar_connect_group(boxcar_run **handle, const boxcar_group *group, const char *server) {
  boxcar_run *run = (boxcar_run *)calloc(1, sizeof(boxcar_run));
  bx_settings settings;
  const int has_failed = group->size > 1 ? group->any(group->context, !run) : !run;
  *handle = NULL;
  if (has_failed || !run) {
    free(run);
    return BOXCAR_ERROR;
  }
  *handle = run;
  run->next = bx_runs;
  bx_runs = run;
  run->group = *group;
  run->link.socket = -1;
  run->staging.file = -1;
  run->last_step = -1;
  run->now.step = -1;
  pthread_mutex_init(&run->staging.mutex, NULL);

  memset(&settings, 0, sizeof settings);
  if (group->rank == 0) bx_read_settings(&settings, server);
  bx_broadcast(run, &settings, sizeof settings);
  if (!settings.folder[0]) return BOXCAR_OK;
  memcpy(run->folder, settings.folder, sizeof run->folder);
  memcpy(run->message, settings.mistake, sizeof settings.mistake);
  run->stops_on_loss = settings.stops_on_loss;
  run->link.silence_seconds = settings.wait_seconds > BX_LEAST_SILENCE ? settings.wait_seconds : BX_LEAST_SILENCE;
  if (settings.mistake[0] && group->rank == 0) bx_say(run);
  run->state = !settings.mistake[0] && bx_join(run, settings.wait_seconds) ? BX_SERVED : BX_FAILED;
  return bx_idle_status(run);
}

int boxcar_connect(boxcar_run **run) {
  const boxcar_group alone = {0, 1, NULL, NULL, NULL};
  return boxcar_connect_group(run, &alone, NULL);
}

int boxcar_is_connected(const boxcar_run *run) { return run && run->state == BX_SERVED; }

const char *boxcar_message(const boxcar_run *run) { return run ? run->message : "there is no memory left"; }

int boxcar_fail(boxcar_run *run, const char *reason) {
  return bx_is_active(run) ? bx_mistake(run, "%s", reason ? reason : "") : bx_idle_status(run);
}

static void bx_free_items(bx_buffer *list) {
  for (size_t n = 0; n < BX_COUNT(*list, bx_item); n++) {
    bx_item *item = BX_ITEMS(*list, bx_item) + n;
    bx_free(&item->json);
    bx_free(&item->added);
    bx_free(&item->counts);
  }
  bx_free(list);
}

void boxcar_abandon(boxcar_run *run) {
  if (!run) return;
  for (boxcar_run **place = &bx_runs; *place; place = &(*place)->next) {
    if (*place != run) continue;
    *place = run->next;
    break;
  }
  /* The steps that were offered are still good. */
  bx_finish_sending(&run->staging);
  bx_disconnect(run);
  bx_free_items(&run->fields);
  bx_free_items(&run->species);
  bx_free_items(&run->parameters);
  bx_free_items(&run->attributes);
  bx_free(&run->domain);
  bx_free(&run->link.arrived);
  bx_free(&run->link.message);
  bx_free(&run->staging.lengths);
  bx_free(&run->frame);
  bx_free(&run->news);
  bx_free(&run->passed);
  bx_free(&run->preview);
  bx_free(&run->levels);
  bx_free(&run->corners);
  bx_free(&run->boxes);
  pthread_mutex_destroy(&run->staging.mutex);
  free(run);
}

#endif
