! An MPI code with the mesh and the values of client.c. Its fields are a reversed section of a scratch array, and an
! expression. With the argument "turned", it hands over an array whose axes are in the wrong order;
! with "first", it does so from the first step.
program client
  use, intrinsic :: iso_fortran_env, only: int64, real32, real64
  use boxcar_mpi
  use mpi
  implicit none
  real(real64) :: state(2, 6, 6, 6), dust(4, 64)
  integer(int64) :: ids(64)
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
      if (mod(n + step, ranks) == rank) call add_box([0, 0, n], [4, 4, 1], 1)
    end do
    call run%add_level([2, 2, 2], 2*step)
    do n = 0, step - 1
      if (mod(n + step, ranks) == rank) call add_box([2*n, 2, 2], [2, 4, 4], 2)
    end do
    count = 0
    do n = rank, 63, ranks
      count = count + 1
      ids(count) = n + 1
      dust(:, count) = [real(mod([n, n/4, n/16], 4), real64) + 0.25d0, n + 1d0]
    end do
    call run%add_particles("dust", dust(1:3, count:1:-1), ids(count:1:-1), 2*dust(4:4, count:1:-1))
    call run%offer()
  end do
  call run%secure()
  call MPI_Finalize(code)
  call run%finish()

contains

  subroutine add_box(first, cells, ratio)
    integer, intent(in) :: first(3), cells(3), ratio
    integer :: i, j, k
    state = -1
    do concurrent(i=1:cells(1), j=1:cells(2), k=1:cells(3))
      state(2, 6 - i, j + 1, k + 1) = dot_product([1, 10, 100], first + [i, j, k] - 0.5d0)/ratio + step
    end do
    call run%add_box(first, first + cells - 1)
    call run%add_field("u", state(2, 6:5 - cells(1):-1, :cells(2) + 2, :cells(3) + 2), ghosts=1)
    if ((fault == "turned" .and. step == 1) .or. fault == "first") then
      call run%add_field("v", state(2, :cells(3), :cells(2), :cells(1)))
    else
      call run%add_field("v", real(state(2, 5:6 - cells(1):-1, 2:cells(2) + 1, 2:cells(3) + 1), real32))
    end if
  end subroutine

end program
