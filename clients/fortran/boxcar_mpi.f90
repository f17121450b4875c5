! For an MPI code. It does what boxcar_mpi.h does for C. With mpi_f08, pass and receive a communicator's `mpi_val`.
module boxcar_mpi
  use, intrinsic :: iso_c_binding
  use boxcar
  use mpi
  implicit none
  private
  public :: boxcar_run, boxcar_mpi_split, boxcar_connect_mpi

  ! In a shared launch, the server sends its run's folder to the code's first rank, with this tag on MPI_COMM_WORLD.
  integer, parameter :: greeting_tag = int(z"4258")

  interface
    subroutine leave_all() bind(c, name="boxcar_leave_all")
    end subroutine
  end interface

contains

  ! Collective over MPI_COMM_WORLD, right after MPI_Init. Gives the code's own ranks, to use in its place.
  subroutine boxcar_mpi_split(own)
    integer, intent(out) :: own
    integer, allocatable :: programs(:)
    integer :: rank, ranks, code
    call MPI_Comm_rank(MPI_COMM_WORLD, rank, code)
    call MPI_Comm_size(MPI_COMM_WORLD, ranks, code)
    allocate (programs(ranks))
    ! The server learns from this whether it shares its launch.
    call MPI_Allgather([0], 1, MPI_INTEGER, programs, 1, MPI_INTEGER, MPI_COMM_WORLD, code)
    call MPI_Comm_split(MPI_COMM_WORLD, 0, rank, own, code)
  end subroutine

  ! Collective over the code's ranks. The communicator must last until the last step.
  subroutine boxcar_connect_mpi(run, comm)
    type(boxcar_run), intent(out) :: run
    integer, intent(in) :: comm
    character(4096) :: folder
    type(c_ptr) :: context
    integer :: rank, ranks, launched, code
    call MPI_Comm_rank(comm, rank, code)
    call MPI_Comm_size(comm, ranks, code)
    call MPI_Comm_size(MPI_COMM_WORLD, launched, code)
    folder = ""
    if (ranks < launched) call watch_finalize()
    if (rank == 0 .and. ranks < launched) call hear_greeting(folder)
    context = transfer(int(comm, c_intptr_t), context)
    call run%connect(boxcar_group(rank, ranks, context, c_funloc(broadcast), c_funloc(any_flag)), folder)
  end subroutine

  ! A server sends its greeting before the split, so a second is ample. Another program sends none.
  subroutine hear_greeting(folder)
    character(*), intent(inout) :: folder
    double precision :: deadline
    integer :: status(MPI_STATUS_SIZE), source, code
    logical :: has_come
    deadline = MPI_Wtime() + 1
    do
      call MPI_Iprobe(MPI_ANY_SOURCE, greeting_tag, MPI_COMM_WORLD, has_come, status, code)
      if (has_come) exit
      if (MPI_Wtime() > deadline) return
    end do
    source = status(MPI_SOURCE)
    call MPI_Recv(folder, len(folder), MPI_BYTE, source, greeting_tag, MPI_COMM_WORLD, status, code)
  end subroutine

  ! MPI_Finalize waits for the server, and the server for us. It begins by deleting the attributes of MPI_COMM_SELF.
  subroutine watch_finalize()
    integer :: key, code
    call MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, on_finalize, key, 0_MPI_ADDRESS_KIND, code)
    call MPI_Comm_set_attr(MPI_COMM_SELF, key, 0_MPI_ADDRESS_KIND, code)
  end subroutine

  subroutine on_finalize(comm, key, value, state, code)
    integer, intent(in) :: comm, key
    integer(MPI_ADDRESS_KIND), intent(in) :: value, state
    integer, intent(out) :: code
    ! MPI fixes these arguments, and Fortran has no other way to mark them as unused.
    associate (unused => [kind(comm), kind(key), kind(value), kind(state)])
    end associate
    call leave_all()
    code = MPI_SUCCESS
  end subroutine

  subroutine broadcast(context, data, bytes) bind(c, name="boxcar_fortran_broadcast")
    type(c_ptr), value :: context
    integer(c_int), value :: bytes
    character(kind=c_char), intent(inout) :: data(bytes)
    integer :: code
    call MPI_Bcast(data, int(bytes), MPI_BYTE, 0, int(transfer(context, 0_c_intptr_t)), code)
  end subroutine

  integer(c_int) function any_flag(context, flag) bind(c, name="boxcar_fortran_any")
    type(c_ptr), value :: context
    integer(c_int), value :: flag
    logical :: is_any
    integer :: code
    call MPI_Allreduce(flag /= 0, is_any, 1, MPI_LOGICAL, MPI_LOR, int(transfer(context, 0_c_intptr_t)), code)
    any_flag = merge(1_c_int, 0_c_int, is_any)
  end function

end module
