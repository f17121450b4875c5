/* HMAC (RFC 2104) with SHA-256 (FIPS 180-4), for the handshake's short texts. */
#ifndef BOXCAR_HMAC_H
#define BOXCAR_HMAC_H

#include <stdint.h>
#include <string.h>

/* A token is 32 bytes in hexadecimal: a secret, a challenge or a proof. */
enum { BX_BLOCK = 64, BX_DIGEST = 32, BX_TOKEN = 64 };

/* The first 32 bits of the fractions of the square roots of the first 8 primes, and of the cube roots of the first 64.
 */
static const uint32_t bx_square_roots[8] = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                                            0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
static const uint32_t bx_cube_roots[64] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2};

static uint32_t bx_rotate(uint32_t word, int bits) { return word >> bits | word << (32 - bits); }

static void bx_hash_block(uint32_t *state, const unsigned char *block) {
  uint32_t w[64];
  /* The standard's working variables a to h. */
  uint32_t v[8];
  for (int t = 0; t < 16; t++, block += 4)
    w[t] = (uint32_t)block[0] << 24 | (uint32_t)block[1] << 16 | (uint32_t)block[2] << 8 | block[3];
  for (int t = 16; t < 64; t++) {
    const uint32_t early = bx_rotate(w[t - 15], 7) ^ bx_rotate(w[t - 15], 18) ^ w[t - 15] >> 3;
    const uint32_t late = bx_rotate(w[t - 2], 17) ^ bx_rotate(w[t - 2], 19) ^ w[t - 2] >> 10;
    w[t] = w[t - 16] + early + w[t - 7] + late;
  }
  memcpy(v, state, sizeof v);
  for (int t = 0; t < 64; t++) {
    const uint32_t choice = (v[4] & v[5]) ^ (~v[4] & v[6]);
    const uint32_t majority = (v[0] & v[1]) ^ (v[0] & v[2]) ^ (v[1] & v[2]);
    const uint32_t mixed_e = bx_rotate(v[4], 6) ^ bx_rotate(v[4], 11) ^ bx_rotate(v[4], 25);
    const uint32_t mixed_a = bx_rotate(v[0], 2) ^ bx_rotate(v[0], 13) ^ bx_rotate(v[0], 22);
    const uint32_t sum = v[7] + mixed_e + choice + bx_cube_roots[t] + w[t];
    memmove(v + 1, v, 7 * sizeof *v);
    v[4] += sum;
    v[0] = sum + mixed_a + majority;
  }
  for (int n = 0; n < 8; n++) state[n] += v[n];
}

/* The hash of the key, with `pad` xored into each byte, followed by the data. A token fills exactly one block. */
static void bx_hash_keyed(const char *key, int pad, const unsigned char *data, size_t bytes, unsigned char *digest) {
  const uint64_t bits = 8 * (uint64_t)(BX_BLOCK + bytes);
  const size_t padded = (bytes + 8) / BX_BLOCK * BX_BLOCK + BX_BLOCK;
  unsigned char block[BX_BLOCK];
  uint32_t state[8];
  memcpy(state, bx_square_roots, sizeof state);
  for (int n = 0; n < BX_BLOCK; n++) block[n] = (unsigned char)(key[n] ^ pad);
  bx_hash_block(state, block);
  for (size_t n = 0; n < padded; n++) {
    unsigned char byte = n == bytes ? 0x80 : 0;
    if (n < bytes) byte = data[n];
    if (n >= padded - 8) byte = (unsigned char)(bits >> 8 * (padded - 1 - n));
    block[n % BX_BLOCK] = byte;
    if (n % BX_BLOCK == BX_BLOCK - 1) bx_hash_block(state, block);
  }
  for (int n = 0; n < BX_DIGEST; n++) digest[n] = (unsigned char)(state[n / 4] >> (24 - 8 * (n % 4)));
}

static void bx_token_of(const unsigned char *bytes, char *token) {
  for (int n = 0; n < BX_TOKEN; n++) token[n] = "0123456789abcdef"[bytes[n / 2] >> (n % 2 ? 0 : 4) & 15];
  token[BX_TOKEN] = 0;
}

static int bx_is_token(const char *text) { return strspn(text, "0123456789abcdef") == BX_TOKEN && !text[BX_TOKEN]; }

static void bx_hmac(const char *secret, const char *text, char *token) {
  unsigned char inner[BX_DIGEST];
  unsigned char outer[BX_DIGEST];
  bx_hash_keyed(secret, 0x36, (const unsigned char *)text, strlen(text), inner);
  bx_hash_keyed(secret, 0x5c, inner, sizeof inner, outer);
  bx_token_of(outer, token);
}

#endif
