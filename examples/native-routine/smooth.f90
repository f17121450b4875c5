! Sets each cell of b from lo to hi to the mean of its two neighbours in a along x.
subroutine smooth(lo, hi, a, alo, ahi, b, blo, bhi) bind(c)
  use iso_c_binding, only: c_double, c_int
  implicit none
  integer(c_int), intent(in) :: lo(3), hi(3), alo(3), ahi(3), blo(3), bhi(3)
  real(c_double), intent(in) :: a(alo(1):ahi(1), alo(2):ahi(2), alo(3):ahi(3))
  real(c_double), intent(inout) :: b(blo(1):bhi(1), blo(2):bhi(2), blo(3):bhi(3))

  b(lo(1):hi(1), lo(2):hi(2), lo(3):hi(3)) = 0.5_c_double * ( &
    a(lo(1) - 1:hi(1) - 1, lo(2):hi(2), lo(3):hi(3)) + a(lo(1) + 1:hi(1) + 1, lo(2):hi(2), lo(3):hi(3)))
end subroutine smooth
