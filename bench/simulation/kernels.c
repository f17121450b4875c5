/* The loops of kernels.js, as a C programmer would write them. All arrays have `ghosts` cells around n^3. */
#include <stddef.h>

#define EACH_CELL                                                                                                      \
  for (ptrdiff_t k = ghosts; k < ghosts + n; k++)                                                                      \
    for (ptrdiff_t j = ghosts; j < ghosts + n; j++)                                                                    \
      for (ptrdiff_t at = k * dk + j * dj + ghosts, end = at + n; at < end; at++)

void stencil(const double *restrict t, double *restrict next, int n, int ghosts, double rate) {
  const ptrdiff_t dj = n + 2 * ghosts;
  const ptrdiff_t dk = dj * dj;
  EACH_CELL {
    next[at] = t[at] + rate * (t[at + 1] + t[at - 1] + t[at + dj] + t[at - dj] + t[at + dk] + t[at - dk] - 6 * t[at]);
  }
}

static inline double min(double a, double b) { return b < a ? b : a; }
static inline double max(double a, double b) { return a < b ? b : a; }
static inline double minmod(double a, double b) { return max(min(a, b), 0) + min(max(a, b), 0); }

void muscl(const double *restrict u, double *restrict flux, int n, int ghosts) {
  const ptrdiff_t dj = n + 2 * ghosts;
  const ptrdiff_t dk = dj * dj;
  EACH_CELL {
    const double left = u[at - 1] + 0.5 * minmod(u[at - 1] - u[at - 2], u[at] - u[at - 1]);
    const double right = u[at] - 0.5 * minmod(u[at] - u[at - 1], u[at + 1] - u[at]);
    const double speed = max(__builtin_fabs(left), __builtin_fabs(right));
    flux[at] = 0.25 * (left * left + right * right) - 0.5 * speed * (right - left);
  }
}

void heat(const double *restrict t, double *restrict next, int n, int ghosts, double dt, double c) {
  const ptrdiff_t dj = n + 2 * ghosts;
  const ptrdiff_t dk = dj * dj;
  EACH_CELL {
    const double rate = c * (t[at - 1] - 2 * t[at] + t[at + 1]) + c * (t[at - dj] - 2 * t[at] + t[at + dj]) +
                        c * (t[at - dk] - 2 * t[at] + t[at + dk]);
    next[at] = t[at] + dt * rate;
  }
}
