/*
 * The client library, as one unit that any C99 or C++ compiler builds along with the program. Its parts are headers, so
 * that only the calls of boxcar.h are visible to the linker. docs/protocol.md describes what they send.
 */
#ifndef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#endif
#if defined(__APPLE__) && !defined(_DARWIN_C_SOURCE)
#define _DARWIN_C_SOURCE
#endif

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Boxcar's protocol carries little-endian numbers"
#endif

#include "description.h"
#include "offer.h"
#include "session.h"
#include "steps.h"
