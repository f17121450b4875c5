! An MPI code with the mesh and the values of client.c. Its fields are sections of one interleaved array, and a float
! copy. With the argument "turned", it hands over an array whose axes are in the wrong order.
program client
  use, intrinsic :: iso_fortran_env, only: int64, real32, real64
  use boxcar_mpi
  use mpi
  implicit none
  real(real64), target :: state(2, 6, 6, 6, 6), dust(4, 64)
  real(real32), target :: floats(4, 4, 4, 6)
  integer(int64), target :: ids(64)
  type(boxcar_run) :: run
  character(10) :: fault
  integer :: comm, rank, ranks, code, step, n, count

  call MPI_Init(code)
  call boxcar_mpi_split(comm)
  call MPI_Comm_rank(comm, rank, code)
  call MPI_Comm_size(comm, ranks, code)
  call get_command_argument(1, fault)
  call boxcar_connect_mpi(run, comm)
  call run%set_domain([0, 0, 0], [3, 3, 3], [0d0, 0d0, 0d0], [4d0, 4d0, 4d0], [.true., .true., .true.])
  call run%declare_field("u", "K")
  call run%declare_field("v", "")
  call run%declare_species("dust", ["mass  "])
  call run%set_last_step(2)
  do step = 0, 2
    call run%set_attribute("scaleFactor", 0.5d0)
    if (.not. run%step(step, 0.5d0*step)) cycle
    do n = 0, 3
      if (mod(n + step, ranks) == rank) call add_box(1 + n, [0, 0, n], [4, 4, 1], 1)
    end do
    call run%add_level([2, 2, 2], 2*step)
    do n = 0, step - 1
      if (mod(n + step, ranks) == rank) call add_box(5 + n, [2*n, 2, 2], [2, 4, 4], 2)
    end do
    count = 0
    do n = rank, 63, ranks
      count = count + 1
      ids(count) = n + 1
      dust(:, count) = [real(mod([n, n/4, n/16], 4), real64) + 0.25d0, 2d0*(n + 1)]
    end do
    if (run%needs("dust")) call run%add_particles("dust", dust(1:3, :count), ids(:count), dust(4:4, :count))
    call run%offer()
  end do
  call run%secure()
  call MPI_Finalize(code)
  call run%finish()

contains

  subroutine add_box(slot, first, cells, ratio)
    integer, intent(in) :: slot, first(3), cells(3), ratio
    integer :: i, j, k
    state(:, :, :, :, slot) = -1
    do concurrent(i=1:cells(1), j=1:cells(2), k=1:cells(3))
      state(2, i + 1, j + 1, k + 1, slot) = dot_product([1, 10, 100], first + [i, j, k] - 0.5d0)/ratio + step
    end do
    floats(:, :, :, slot) = real(state(2, 2:5, 2:5, 2:5, slot), real32)
    call run%add_box(first, first + cells - 1)
    call run%add_field("u", state(2, :cells(1) + 2, :cells(2) + 2, :cells(3) + 2, slot), ghosts=1)
    if (fault == "turned" .and. step == 1) then
      call run%add_field("v", floats(:cells(3), :cells(2), :cells(1), slot))
    else
      call run%add_field("v", floats(:cells(1), :cells(2), :cells(3), slot))
    end if
  end subroutine

end program
