/* Arrays are in Fortran order, with i fastest, and bounds include both ends, as in AMReX. */
#include <stddef.h>

static ptrdiff_t at(const int *lo, const int *hi, int i, int j, int k) {
  const ptrdiff_t nx = hi[0] - lo[0] + 1;
  const ptrdiff_t ny = hi[1] - lo[1] + 1;
  return (i - lo[0]) + nx * ((j - lo[1]) + ny * (k - lo[2]));
}

/* Sets each cell of b from lo to hi to the mean of its two neighbours in a along x. */
void smooth(const int *lo, const int *hi, const double *a, const int *alo, const int *ahi, double *b, const int *blo,
            const int *bhi) {
  for (int k = lo[2]; k <= hi[2]; k++) {
    for (int j = lo[1]; j <= hi[1]; j++) {
      for (int i = lo[0]; i <= hi[0]; i++) {
        b[at(blo, bhi, i, j, k)] = 0.5 * (a[at(alo, ahi, i - 1, j, k)] + a[at(alo, ahi, i + 1, j, k)]);
      }
    }
  }
}
