/*
 * The collective calls of each step. The server says how long nothing will be due. Until then rank 0 asks nothing, and
 * only reports the steps that have passed.
 */
#ifndef BOXCAR_STEPS_H
#define BOXCAR_STEPS_H

#include "description.h"
#include "offer.h"
#include "session.h"

/* Quick steps are reported in batches, since a message costs more than the rest of such a step. */
#define BX_REPORT_SECONDS 0.25
#define BX_REPORT_STEPS 64

static int bx_status(const boxcar_run *run) { return run->has_made_mistake ? (int)BOXCAR_ERROR : bx_idle_status(run); }

static void bx_report_passed(boxcar_run *run) {
  if (run->passed.length == 0) return;
  bx_begin_frame(&run->frame, "{\"type\":\"pass\",\"steps\":[");
  for (size_t n = 0; n < BX_COUNT(run->passed, bx_moment); n++) {
    const bx_moment *passed = BX_ITEMS(run->passed, bx_moment) + n;
    const double numbers[3] = {passed->step, passed->time, passed->scale_factor};
    bx_put_comma(&run->frame);
    bx_put_reals(&run->frame, numbers, passed->scale_factor > 0 ? 3 : 2);
  }
  bx_put(&run->frame, "]}");
  bx_send(run);
  bx_clear(&run->passed);
  run->reported_at = bx_now();
}

static void bx_pass(boxcar_run *run) {
  bx_append(&run->passed, &run->now, sizeof run->now);
  if (BX_COUNT(run->passed, bx_moment) < BX_REPORT_STEPS && bx_now() < run->reported_at + BX_REPORT_SECONDS) return;
  if (!bx_is_sending(&run->staging)) bx_report_passed(run);
}

/* Whether the time and the scale factor are within the server's limits. Those hold only while no clock runs backwards.
 */
static int bx_is_in_time(const bx_moment *before, const bx_moment *now, const bx_moment *limit) {
  return before->time <= now->time && now->time < limit->time && before->scale_factor <= now->scale_factor &&
         now->scale_factor < limit->scale_factor;
}

static int bx_has_preview(const boxcar_run *run) {
  const double step = bx_number(bx_member(bx_text(&run->preview), "step"), -1);
  return !run->has_new_attributes && step <= run->quiet.step && step >= run->now.step && step <= run->now.step;
}

/* On rank 0. Leaves the plan or its preview in `news`, or nothing if no task is due. */
static void bx_ask(boxcar_run *run, const bx_moment *before, int is_last) {
  bx_buffer *frame = &run->frame;
  int is_ordinary;
  int is_previewed;
  if (bx_listen(run, 0)) return;
  is_ordinary = !is_last && !run->has_made_mistake && bx_is_in_time(before, &run->now, &run->quiet);
  if (is_ordinary && run->now.step < run->quiet.step) {
    bx_pass(run);
    return;
  }
  is_previewed = is_ordinary && bx_has_preview(run);
  bx_report_passed(run);
  bx_print(bx_begin_frame(frame, "{\"type\":\"step\","),
           "\"step\":%.0f,\"last\":%s,\"previewed\":%s,\"time\":", run->now.step, is_last ? "true" : "false",
           is_previewed ? "true" : "false");
  bx_put_real(frame, run->now.time);
  bx_put_items(frame, ",\"attributes\":{", &run->attributes);
  bx_put(frame, "}}");
  bx_send(run);
  run->has_new_attributes = 0;
  if (is_previewed)
    bx_put(&run->news, run->preview.data);
  else
    bx_listen(run, 1);
  bx_clear(&run->preview);
}

static void bx_note_quiet(boxcar_run *run, const char *news) {
  const char *quiet = bx_member(news, "quiet");
  run->quiet.step = bx_number(bx_member(quiet, "step"), 0);
  run->quiet.time = bx_number(bx_member(quiet, "time"), HUGE_VAL);
  run->quiet.scale_factor = bx_number(bx_member(quiet, "scaleFactor"), HUGE_VAL);
}

/* Collective. Ends a step, and waits for the server to end it too if the plan said so. */
static void bx_end_step(boxcar_run *run) {
  const char *verdict;
  const char *value;
  if (!run->awaits_verdict) return;
  run->awaits_verdict = 0;
  if (run->group.rank == 0) bx_listen(run, 1);
  verdict = bx_share_news(run);
  if (!bx_expect(run, verdict, "verdict")) return;
  run->has_been_accepted = 1;
  run->has_stopped = bx_is_true(bx_member(verdict, "stop"));
  run->requests = run->has_stopped ? BOXCAR_STOP : 0;
  if (bx_is_true(bx_member(verdict, "checkpoint"))) run->requests |= BOXCAR_CHECKPOINT;
  bx_note_quiet(run, verdict);
  value = bx_first_item(bx_member(verdict, "parameters"));
  for (size_t n = 0; n < BX_COUNT(run->parameters, bx_item); n++, value = bx_next_item(value)) {
    bx_item *parameter = BX_ITEMS(run->parameters, bx_item) + n;
    parameter->value = bx_number(value, parameter->value);
  }
}

static void bx_require_offered(boxcar_run *run) {
  if (run->is_due) bx_mistake(run, "step %.0f was due, and boxcar_offer was never called", run->now.step);
  run->is_due = 0;
}

int boxcar_step(boxcar_run *run, int64_t step, double time, int is_last) {
  bx_moment before;
  const char *plan;
  int is_previewed;
  if (!bx_is_active(run)) return bx_idle_status(run);
  bx_require_offered(run);
  before = run->now;
  if ((double)step <= before.step)
    bx_mistake(run, "steps must rise from 0, and step %lld comes after %.0f", (long long)step, before.step);
  run->now.step = (double)step;
  run->now.time = time;
  run->now.scale_factor = run->scale_factor;
  if (run->state == BX_ALONE) bx_rejoin(run);
  if (run->state == BX_ALONE) return bx_status(run);

  run->requests = 0;
  if (!run->is_described) bx_describe(run);
  if (run->group.rank == 0) bx_ask(run, &before, is_last || step == run->last_step);
  plan = bx_share_news(run);
  is_previewed = bx_is(bx_member(plan, "type"), "preview");
  if (!*plan || !(is_previewed || bx_expect(run, plan, "plan"))) return bx_status(run);
  bx_note_quiet(run, plan);
  run->awaits_verdict = bx_is_true(bx_member(plan, "wait"));
  if (is_previewed || bx_is_true(bx_member(plan, "offer"))) {
    /* Even after a mistake of its own, a process must come to boxcar_offer with the others. */
    bx_begin_offer(run, plan);
    return BOXCAR_DUE;
  }
  bx_end_step(run);
  return bx_status(run);
}

int boxcar_offer(boxcar_run *run) {
  if (!bx_is_offering(run)) return bx_idle_status(run);
  run->is_due = 0;
  /* The other ranks hear only heartbeats, which must not pile up. */
  if (run->group.rank > 0) bx_receive(&run->link, 0);
  bx_send_offer(run);
  bx_end_step(run);
  return bx_status(run);
}

int boxcar_requests(const boxcar_run *run) { return run ? run->requests : 0; }

int boxcar_secure(boxcar_run *run) {
  if (!bx_is_active(run)) return bx_idle_status(run);
  if (run->state == BX_ALONE) return BOXCAR_LOST;
  /* A server that has stopped has put its queue on the disk already. */
  if (run->has_stopped || !run->is_described) return BOXCAR_OK;
  bx_require_offered(run);
  if (run->group.rank == 0) {
    bx_report_passed(run);
    bx_begin_frame(&run->frame, "{\"type\":\"secure\"}");
    bx_send(run);
    bx_listen(run, 1);
  }
  return bx_expect(run, bx_share_news(run), "secured") ? BOXCAR_OK : BOXCAR_LOST;
}

/* Each process hears for itself that the server has all of the data, so this needs no MPI. */
static int bx_take_leave(boxcar_run *run) {
  char reason[BX_REASON];
  const char *closing;
  bx_require_offered(run);
  bx_report_passed(run);
  bx_begin_frame(&run->frame, "{\"type\":\"finish\"}");
  bx_send(run);
  bx_listen(run, 1);
  closing = bx_member(bx_text(&run->news), "closing");
  if (run->has_stopped || (closing && *closing == 'n')) return BOXCAR_OK;
  bx_reason_in(bx_text(&run->news), reason);
  if (run->group.rank == 0) fprintf(stderr, "boxcar client: the server has gone before the end: %s\n", reason);
  return BOXCAR_LOST;
}

static void bx_leave(boxcar_run *run) {
  if (!bx_is_active(run)) return;
  run->ending = run->state == BX_SERVED ? bx_take_leave(run) : (int)BOXCAR_LOST;
  run->state = BX_UNUSED;
  bx_disconnect(run);
}

void boxcar_leave_all(void) {
  for (boxcar_run *run = bx_runs; run; run = run->next) bx_leave(run);
}

int boxcar_finish(boxcar_run *run) {
  int status;
  bx_leave(run);
  status = run && bx_status(run) == BOXCAR_OK ? run->ending : (int)BOXCAR_ERROR;
  boxcar_abandon(run);
  return status;
}

#endif
