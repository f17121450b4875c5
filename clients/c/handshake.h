/* Finds a server through its run's folder. Each end then proves that it knows the secret there, which is never sent. */
#ifndef BOXCAR_HANDSHAKE_H
#define BOXCAR_HANDSHAKE_H

#include "hmac.h"
#include "link.h"

#include <sys/stat.h>

enum { BX_PROTOCOL = 1, BX_PATH = 4200 };

/* A server that is absent may yet come. One that refuses will not change its mind. */
typedef enum { BX_REACHED, BX_ABSENT, BX_REFUSED } bx_outcome;

typedef struct {
  char secret[BX_TOKEN + 2];
  char host[256];
  int port;
} bx_contact;

BX_PRINTF(3) static bx_outcome bx_explain(bx_outcome outcome, char *reason, const char *format, ...) {
  va_list values;
  va_start(values, format);
  vsnprintf(reason, BX_REASON, format, values);
  va_end(values);
  return outcome;
}

static int bx_new_token(char *token) {
  unsigned char bytes[BX_DIGEST] = {0};
  const int file = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
  const int is_random = file >= 0 && read(file, bytes, sizeof bytes) == (ssize_t)sizeof bytes;
  if (file >= 0) close(file);
  bx_token_of(bytes, token);
  return is_random;
}

static int bx_is_private(int file) {
  struct stat status;
  return fstat(file, &status) == 0 && status.st_uid == geteuid() && (status.st_mode & 077) == 0;
}

static bx_outcome bx_read_privately(const char *folder, const char *name, bx_buffer *text, char *reason) {
  char path[BX_PATH];
  char chunk[4096];
  ssize_t bytes;
  int file;
  int is_private;
  snprintf(path, sizeof path, "%s/%s", folder, name);
  file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return bx_explain(errno == ENOENT ? BX_ABSENT : BX_REFUSED, reason, "%s: %s", name, strerror(errno));
  is_private = bx_is_private(file);
  bx_clear(text);
  while (is_private && (bytes = read(file, chunk, sizeof chunk)) > 0) bx_append(text, chunk, (size_t)bytes);
  close(file);
  return is_private ? BX_REACHED : bx_explain(BX_REFUSED, reason, "%s is not private to this user", name);
}

/* Each listener serves an equal run of the ranks. */
static bx_outcome bx_choose_listener(const char *json, int rank, int ranks, bx_contact *contact, char *reason) {
  const double version = bx_number(bx_member(json, "format"), 0);
  const char *listener = bx_first_item(bx_member(json, "listeners"));
  int64_t count = 0;
  double port;
  if (version < (double)BX_PROTOCOL || version > (double)BX_PROTOCOL)
    return bx_explain(BX_REFUSED, reason, "it speaks version %g of the protocol and this client %d; use one Boxcar",
                      version, BX_PROTOCOL);
  for (const char *item = listener; item; item = bx_next_item(item)) count++;
  for (int64_t n = 0; n < rank * count / ranks; n++) listener = bx_next_item(listener);
  bx_read_string(bx_member(listener, "host"), contact->host, sizeof contact->host);
  port = bx_number(bx_member(listener, "port"), 0);
  if (!contact->host[0] || port < 1 || port > 65535) return bx_explain(BX_REFUSED, reason, "serve.json has no address");
  contact->port = (int)port;
  return BX_REACHED;
}

static bx_outcome bx_read_contact(const char *folder, int rank, int ranks, bx_contact *contact, char *reason) {
  bx_buffer text = {NULL, 0, 0, 0};
  bx_outcome outcome = bx_read_privately(folder, "serve.secret", &text, reason);
  memset(contact, 0, sizeof *contact);
  snprintf(contact->secret, sizeof contact->secret, "%s", bx_text(&text));
  contact->secret[strcspn(contact->secret, "\n")] = 0;
  if (outcome == BX_REACHED && !bx_is_token(contact->secret))
    outcome = bx_explain(BX_REFUSED, reason, "serve.secret is not a run's secret");
  if (outcome == BX_REACHED) outcome = bx_read_privately(folder, "serve.json", &text, reason);
  if (outcome == BX_REACHED) outcome = bx_choose_listener(bx_text(&text), rank, ranks, contact, reason);
  bx_free(&text);
  return outcome;
}

/* Sends a frame, and reads the answer into the link's `message`. */
static bx_outcome bx_exchange(bx_link *link, bx_buffer *frame, char *reason) {
  const char *refusal;
  bx_send_frame(link, frame);
  if (bx_receive(link, 1) < 0) return bx_explain(BX_ABSENT, reason, "%s", link->trouble);
  refusal = bx_member(link->message.data, "error");
  if (!refusal) refusal = bx_member(link->message.data, "closing");
  if (refusal) bx_read_string(refusal, reason, BX_REASON);
  return refusal ? BX_REFUSED : BX_REACHED;
}

static void bx_prove(const bx_contact *contact, const char *role, const char *ours, const char *theirs, char *proof) {
  char text[256];
  snprintf(text, sizeof text, "boxcar-serve %d %s %d %s %s", BX_PROTOCOL, role, contact->port, ours, theirs);
  bx_hmac(contact->secret, text, proof);
}

/* `frame` is for its own use. */
static bx_outcome bx_dial(bx_link *link, const bx_contact *contact, bx_buffer *frame, char *reason) {
  char ours[BX_TOKEN + 1];
  char theirs[BX_TOKEN + 1];
  char proof[BX_TOKEN + 1];
  bx_outcome outcome;
  const char *trouble = bx_open_link(link, contact->host, contact->port);
  if (trouble)
    return bx_explain(BX_ABSENT, reason, "%s, port %d: %s%s", contact->host, contact->port, trouble,
                      strcmp(contact->host, "127.0.0.1") ? "" : "; a server on another node needs --host 0.0.0.0");
  if (!bx_new_token(ours)) return bx_explain(BX_REFUSED, reason, "/dev/urandom cannot be read");
  bx_print(bx_begin_frame(frame, "{\"call\":1,\"name\":\"hello\","), "\"args\":{\"version\":%d,\"challenge\":\"%s\"}}",
           BX_PROTOCOL, ours);
  outcome = bx_exchange(link, frame, reason);
  if (outcome != BX_REACHED) return outcome;
  bx_read_string(bx_member(link->message.data, "result"), theirs, sizeof theirs);
  bx_prove(contact, "client", ours, theirs, proof);
  bx_print(bx_begin_frame(frame, "{\"call\":2,\"name\":\"prove\","), "\"args\":\"%s\"}", proof);
  outcome = bx_exchange(link, frame, reason);
  if (outcome != BX_REACHED) return outcome;
  bx_prove(contact, "server", ours, theirs, proof);
  if (bx_is(bx_member(bx_member(link->message.data, "result"), "proof"), proof)) return BX_REACHED;
  return bx_explain(BX_REFUSED, reason, "what listens there does not know the run's secret");
}

#endif
