! A square drumhead rings in its lowest mode. It runs alone, or hands its steps to a server:
!
!   gfortran -O2 $(boxcar config --fortran) drum.f90 $(boxcar config --libs) -o drum
!   boxcar serve inputs -- ./drum
program drum
  use, intrinsic :: iso_fortran_env, only: real64
  use boxcar
  implicit none
  integer, parameter :: n = 64, last_step = 100
  real(real64), parameter :: pi = acos(-1.0_real64), dt = 0.5_real64/n
  ! The height has a ring of ghost cells.
  real(real64) :: height(0:n + 1, 0:n + 1), velocity(n, n)
  type(boxcar_run) :: run
  integer :: i, j, step

  do concurrent(i=0:n + 1, j=0:n + 1)
    height(i, j) = sin(pi*(i - 0.5_real64)/n)*sin(pi*(j - 0.5_real64)/n)
  end do
  velocity = 0

  call run%connect()
  call run%set_domain([1, 1], [n, n], [0.0_real64, 0.0_real64], [1.0_real64, 1.0_real64], [.false., .false.])
  call run%declare_field("height", "mm")
  call run%declare_field("velocity", "mm / s")
  call run%declare_parameter("drum.damping", 0.0_real64, 0.0_real64, 10.0_real64)
  do step = 0, last_step
    if (step > 0) call advance(run%parameter("drum.damping"))
    if (run%step(step, step*dt, is_last=step == last_step)) then
      call run%add_box([1, 1], [n, n])
      call run%add_field("height", height, ghosts=1)
      call run%add_field("velocity", velocity)
      call run%offer()
    end if
    if (run%wants_stop()) exit
  end do
  call run%finish()

contains

  ! One leapfrog step of the wave equation, with the rim held at 0.
  subroutine advance(damping)
    real(real64), intent(in) :: damping
    height(0, :) = -height(1, :)
    height(n + 1, :) = -height(n, :)
    height(:, 0) = -height(:, 1)
    height(:, n + 1) = -height(:, n)
    velocity = (1 - damping*dt)*velocity + dt*n**2*(height(0:n - 1, 1:n) + height(2:n + 1, 1:n) &
                                                    + height(1:n, 0:n - 1) + height(1:n, 2:n + 1) - 4*height(1:n, 1:n))
    height(1:n, 1:n) = height(1:n, 1:n) + dt*velocity
  end subroutine

end program
