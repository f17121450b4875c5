/* Frames over one socket. No wait outlasts the limit on the server's silence. */
#ifndef BOXCAR_LINK_H
#define BOXCAR_LINK_H

#include "json.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdint.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#ifndef MSG_NOSIGNAL
#define MSG_NOSIGNAL 0
#endif

enum { BX_HEAD = 12, BX_LONGEST_MESSAGE = 16 << 20, BX_REASON = 1024, BX_CONNECT_SECONDS = 5 };

typedef struct {
  /* -1 while there is none. */
  int socket;
  int silence_seconds;
  /* Bytes that have arrived and are not yet a whole frame. */
  bx_buffer arrived;
  /* The text of the latest frame. */
  bx_buffer message;
  /* Why the last read failed. */
  const char *trouble;
} bx_link;

static double bx_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Time in which this process was itself suspended does not count, so a job that is held as a whole blames nobody. */
static int bx_is_ready(int socket, short event, int seconds) {
  struct pollfd watched;
  watched.fd = socket;
  watched.events = event;
  for (double waited = 0; waited < seconds;) {
    const double start = bx_now();
    const int ready = poll(&watched, 1, 1000);
    const double taken = bx_now() - start;
    if (ready > 0 || (ready < 0 && errno != EINTR)) return 1;
    waited += taken < 1 ? taken : 1;
  }
  return 0;
}

static int bx_would_block(void) {
  const int code = errno;
#if EWOULDBLOCK != EAGAIN
  if (code == EWOULDBLOCK) return 1;
#endif
  return code == EAGAIN || code == EINTR;
}

static void bx_hang_up(bx_link *link) {
  if (link->socket >= 0) close(link->socket);
  link->socket = -1;
  bx_clear(&link->arrived);
}

/* Gives 0, or the system's error. */
static int bx_connect_to(bx_link *link, const struct addrinfo *address) {
  const int yes = 1;
  int code = 0;
  socklen_t size = sizeof code;
  link->socket = socket(address->ai_family, SOCK_STREAM, 0);
  if (link->socket < 0) return errno;
  fcntl(link->socket, F_SETFD, FD_CLOEXEC);
  fcntl(link->socket, F_SETFL, O_NONBLOCK);
  setsockopt(link->socket, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
#ifdef SO_NOSIGPIPE
  setsockopt(link->socket, SOL_SOCKET, SO_NOSIGPIPE, &yes, sizeof yes);
#endif
  if (connect(link->socket, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS)
    code = errno;
  else if (!bx_is_ready(link->socket, POLLOUT, BX_CONNECT_SECONDS))
    code = ETIMEDOUT;
  else
    getsockopt(link->socket, SOL_SOCKET, SO_ERROR, &code, &size);
  if (code != 0) bx_hang_up(link);
  return code;
}

/* Gives NULL, or why nothing answers. */
static const char *bx_open_link(bx_link *link, const char *host, int port) {
  struct addrinfo wanted;
  struct addrinfo *found = NULL;
  char service[16];
  int code;
  memset(&wanted, 0, sizeof wanted);
  wanted.ai_socktype = SOCK_STREAM;
  snprintf(service, sizeof service, "%d", port);
  code = getaddrinfo(host, service, &wanted, &found);
  if (code != 0) return gai_strerror(code);
  for (const struct addrinfo *address = found; address && link->socket < 0; address = address->ai_next)
    code = bx_connect_to(link, address);
  freeaddrinfo(found);
  return code != 0 ? strerror(code) : NULL;
}

/* After a failure nothing more is sent, since a frame may have been cut. The next read then tells of the trouble. */
static void bx_send_bytes(const bx_link *link, const char *data, size_t bytes) {
  while (link->socket >= 0 && bytes > 0) {
    const ssize_t sent = send(link->socket, data, bytes, MSG_NOSIGNAL);
    if (sent >= 0) {
      data += sent;
      bytes -= (size_t)sent;
    } else if (!bx_would_block() || !bx_is_ready(link->socket, POLLOUT, link->silence_seconds)) {
      shutdown(link->socket, SHUT_RDWR);
      return;
    }
  }
}

/* Empties a buffer but for room for a frame's head. The text is appended to it, so that one call sends both. */
static bx_buffer *bx_begin_frame(bx_buffer *frame, const char *text) {
  bx_clear(frame);
  bx_extend(frame, BX_HEAD);
  bx_put(frame, text);
  return frame;
}

static void bx_seal_head(char *head, size_t text_bytes, size_t data_bytes) {
  const uint32_t lengths[2] = {(uint32_t)text_bytes, (uint32_t)data_bytes};
  memcpy(head, "BXCR", 4);
  memcpy(head + 4, lengths, sizeof lengths);
}

static void bx_send_frame(const bx_link *link, bx_buffer *frame) {
  if (frame->has_failed) {
    shutdown(link->socket, SHUT_RDWR);
    return;
  }
  bx_seal_head(frame->data, frame->length - BX_HEAD, 0);
  bx_send_bytes(link, frame->data, frame->length);
}

static void bx_send_array(const bx_link *link, const char *data, size_t bytes) {
  char frame[] = "head........{\"type\":\"array\"}";
  bx_seal_head(frame, sizeof frame - 1 - BX_HEAD, bytes);
  bx_send_bytes(link, frame, sizeof frame - 1);
  bx_send_bytes(link, data, bytes);
}

static int bx_fail_link(bx_link *link, const char *trouble) {
  link->trouble = trouble;
  return -1;
}

/* Moves a whole frame's text to `message`. Gives 1, 0 if there is none yet, or -1. */
static int bx_take_frame(bx_link *link) {
  bx_buffer *arrived = &link->arrived;
  uint32_t lengths[2];
  if (arrived->length < BX_HEAD) return 0;
  memcpy(lengths, arrived->data + 4, sizeof lengths);
  if (memcmp(arrived->data, "BXCR", 4) != 0 || lengths[0] > BX_LONGEST_MESSAGE || lengths[1] != 0)
    return bx_fail_link(link, "it does not speak Boxcar's protocol");
  if (arrived->length < BX_HEAD + lengths[0]) return 0;
  bx_clear(&link->message);
  bx_append(&link->message, arrived->data + BX_HEAD, lengths[0]);
  arrived->length -= BX_HEAD + lengths[0];
  memmove(arrived->data, arrived->data + BX_HEAD + lengths[0], arrived->length);
  return 1;
}

/* Reads the next frame that is not a heartbeat into `message`. Gives 1, 0 if there is none and it may not wait, or -1.
 */
static int bx_receive(bx_link *link, int may_wait) {
  if (link->socket < 0) return bx_fail_link(link, "the connection has closed");
  for (;;) {
    char chunk[4096];
    ssize_t bytes;
    const int taken = bx_take_frame(link);
    if (link->arrived.has_failed || link->message.has_failed)
      return bx_fail_link(link, "this process is out of memory");
    if (taken < 0 || (taken > 0 && bx_first_item(bx_text(&link->message)))) return taken;
    if (taken > 0) continue;
    bytes = recv(link->socket, chunk, sizeof chunk, 0);
    if (bytes > 0)
      bx_append(&link->arrived, chunk, (size_t)bytes);
    else if (bytes == 0 || !bx_would_block())
      return bx_fail_link(link, "the connection has closed");
    else if (!may_wait)
      return 0;
    else if (!bx_is_ready(link->socket, POLLIN, link->silence_seconds))
      return bx_fail_link(link, "it has fallen silent");
  }
}

#endif
