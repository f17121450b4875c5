! Hands a simulation's steps to `boxcar serve`. It wraps the C library, whose header boxcar.h describes each call, and
! docs/serve.md is the guide. With no server named, the calls do nothing.
!
! An array that a task needs is copied when it is added. The C library does not read it until `offer`, and by then the
! compiler has freed any temporary, which it makes for an expression and for some sections.
module boxcar
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: boxcar_run, boxcar_group

  integer(c_int), parameter :: ok = 0, due = 1, error = -1
  integer(c_int), parameter :: checkpoint_bit = 1, stop_bit = 2
  integer(c_int), parameter :: float64 = 0, float32 = 1

  type, bind(c) :: array_t
    type(c_ptr) :: data
    integer(c_size_t) :: count
    integer(c_int) :: type
    integer(c_int) :: ghosts(3)
    integer(c_intptr_t) :: strides(3)
  end type

  type, bind(c) :: column_t
    type(c_ptr) :: data
    integer(c_int) :: type
    integer(c_size_t) :: stride
  end type

  ! The processes of a parallel code. The module boxcar_mpi makes one from a communicator.
  type, bind(c) :: boxcar_group
    integer(c_int) :: rank
    integer(c_int) :: size
    type(c_ptr) :: context
    type(c_funptr) :: broadcast
    type(c_funptr) :: any
  end type

  type :: species_t
    character(:), allocatable :: name
    integer :: quantities
  end type

  type :: copy_t
    real(c_double), pointer, contiguous :: values(:) => null()
  end type

  type :: copies_t
    type(copy_t), allocatable :: all(:)
    ! How many of them this step has filled.
    integer :: used = 0
  end type

  type :: boxcar_run
    private
    type(c_ptr) :: handle = c_null_ptr
    integer :: dimensions = 0
    integer :: steps = 0
    ! The cells of the latest box along each axis.
    integer :: cells(3) = 1
    type(species_t), allocatable :: species(:)
    type(copies_t), pointer :: copies => null()
  contains
    procedure :: connect, is_connected, secure, finish
    procedure :: set_domain, declare_field, declare_species, declare_parameter, set_last_step
    procedure :: step, needs, add_level, add_box, add_particles, move_domain, offer
    procedure :: wants_checkpoint, wants_stop, parameter
    procedure, private :: set_number, set_text
    generic :: set_attribute => set_number, set_text
    procedure, private :: add_doubles_1, add_doubles_2, add_doubles_3, add_floats_1, add_floats_2, add_floats_3
    generic :: add_field => add_doubles_1, add_doubles_2, add_doubles_3, add_floats_1, add_floats_2, add_floats_3
  end type

  ! Each is spelt out, since gfortran 12 can lose the attribute `value` of an abstract interface.
  interface
    subroutine c_exit(status) bind(c, name="exit")
      import
      integer(c_int), value :: status
    end subroutine

    integer(c_int) function c_is_connected(run) bind(c, name="boxcar_is_connected")
      import
      type(c_ptr), value :: run
    end function

    integer(c_int) function c_offer(run) bind(c, name="boxcar_offer")
      import
      type(c_ptr), value :: run
    end function

    integer(c_int) function c_requests(run) bind(c, name="boxcar_requests")
      import
      type(c_ptr), value :: run
    end function

    integer(c_int) function c_secure(run) bind(c, name="boxcar_secure")
      import
      type(c_ptr), value :: run
    end function

    integer(c_int) function c_finish(run) bind(c, name="boxcar_finish")
      import
      type(c_ptr), value :: run
    end function

    integer(c_int) function c_needs(run, name) bind(c, name="boxcar_needs")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*)
    end function

    integer(c_int) function c_fail(run, reason) bind(c, name="boxcar_fail")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: reason(*)
    end function

    integer(c_int) function c_declare_field(run, name, unit) bind(c, name="boxcar_declare_field")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*), unit(*)
    end function

    integer(c_int) function c_set_text(run, name, value) bind(c, name="boxcar_set_text")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*), value(*)
    end function

    integer(c_int) function c_connect_group(run, group, server) bind(c, name="boxcar_connect_group")
      import
      type(c_ptr), intent(out) :: run
      type(boxcar_group), intent(in) :: group
      character(kind=c_char), intent(in) :: server(*)
    end function

    integer(c_int) function c_set_domain(run, dimensions, first, last, lo, hi, periodic) bind(c, name="boxcar_set_domain")
      import
      type(c_ptr), value :: run
      integer(c_int), value :: dimensions
      integer(c_int), intent(in) :: first(*), last(*), periodic(*)
      real(c_double), intent(in) :: lo(*), hi(*)
    end function

    integer(c_int) function c_declare_species(run, name, count, quantities) bind(c, name="boxcar_declare_species")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int), value :: count
      type(c_ptr), intent(in) :: quantities(*)
    end function

    integer(c_int) function c_declare_parameter(run, name, value, min, max) bind(c, name="boxcar_declare_parameter")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value, min, max
    end function

    real(c_double) function c_parameter(run, name) bind(c, name="boxcar_parameter")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*)
    end function

    integer(c_int) function c_set_last_step(run, step) bind(c, name="boxcar_set_last_step")
      import
      type(c_ptr), value :: run
      integer(c_int64_t), value :: step
    end function

    integer(c_int) function c_set_number(run, name, value) bind(c, name="boxcar_set_number")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
    end function

    integer(c_int) function c_step(run, step, time, is_last) bind(c, name="boxcar_step")
      import
      type(c_ptr), value :: run
      integer(c_int64_t), value :: step
      real(c_double), value :: time
      integer(c_int), value :: is_last
    end function

    integer(c_int) function c_add_level(run, ratio, step) bind(c, name="boxcar_add_level")
      import
      type(c_ptr), value :: run
      integer(c_int), intent(in) :: ratio(*)
      integer(c_int64_t), value :: step
    end function

    integer(c_int) function c_add_box(run, first, last) bind(c, name="boxcar_add_box")
      import
      type(c_ptr), value :: run
      integer(c_int), intent(in) :: first(*), last(*)
    end function

    integer(c_int) function c_add_field(run, name, array) bind(c, name="boxcar_add_field")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*)
      type(array_t), intent(in) :: array
    end function

    integer(c_int) function c_add_particles(run, name, count, columns) bind(c, name="boxcar_add_particles")
      import
      type(c_ptr), value :: run
      character(kind=c_char), intent(in) :: name(*)
      integer(c_size_t), value :: count
      type(column_t), intent(in) :: columns(*)
    end function

    integer(c_int) function c_move_domain(run, lo, hi) bind(c, name="boxcar_move_domain")
      import
      type(c_ptr), value :: run
      real(c_double), intent(in) :: lo(*), hi(*)
    end function
  end interface

contains

  pure function c_text(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: c_text
    c_text = trim(text)//c_null_char
  end function

  ! The library has printed the reason for an error. Once the first step is over, the simulation goes on regardless.
  ! `error stop` would bury that reason under a backtrace.
  subroutine check(run, status)
    class(boxcar_run), intent(in) :: run
    integer(c_int), intent(in) :: status
    if (status == error .and. run%steps <= 1) call c_exit(1_c_int)
  end subroutine

  ! Whether each of some arrays has a value for each dimension.
  logical function fits(run, call, sizes)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: call
    integer, intent(in) :: sizes(:)
    fits = all(sizes == run%dimensions)
    if (.not. fits) call check(run, c_fail(run%handle, c_text(call//" needs a value for each dimension")))
  end function

  ! For a serial code, with no arguments. It stops the program if a server is named and cannot be reached.
  subroutine connect(run, group, server)
    class(boxcar_run), intent(out) :: run
    type(boxcar_group), intent(in), optional :: group
    character(*), intent(in), optional :: server
    type(boxcar_group) :: own
    character(:), allocatable :: folder
    integer(c_int) :: status
    own = boxcar_group(0, 1, c_null_ptr, c_null_funptr, c_null_funptr)
    folder = ""
    if (present(group)) own = group
    if (present(server)) folder = server
    allocate (run%species(0))
    allocate (run%copies)
    allocate (run%copies%all(0))
    status = c_connect_group(run%handle, own, c_text(folder))
    call check(run, status)
  end subroutine

  logical function is_connected(run)
    class(boxcar_run), intent(in) :: run
    is_connected = c_is_connected(run%handle) /= 0
  end function

  ! `first` and `last` are the indices of the corner cells, which may start from 1.
  subroutine set_domain(run, first, last, lo, hi, periodic)
    class(boxcar_run), intent(inout) :: run
    integer, intent(in) :: first(:), last(:)
    real(c_double), intent(in) :: lo(:), hi(:)
    logical, intent(in) :: periodic(:)
    run%dimensions = min(size(first), 3)
    if (.not. fits(run, "set_domain", [size(first), size(last), size(lo), size(hi), size(periodic)])) return
    call check(run, c_set_domain(run%handle, int(run%dimensions, c_int), int(first, c_int), int(last, c_int), &
                                 lo, hi, merge(1_c_int, 0_c_int, periodic)))
  end subroutine

  subroutine declare_field(run, name, unit)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name, unit
    call check(run, c_declare_field(run%handle, c_text(name), c_text(unit)))
  end subroutine

  subroutine declare_species(run, name, quantities)
    class(boxcar_run), intent(inout) :: run
    character(*), intent(in) :: name, quantities(:)
    character(kind=c_char), target :: letters(len(quantities) + 1, size(quantities))
    type(c_ptr) :: texts(size(quantities))
    type(species_t), allocatable :: known(:)
    integer :: n
    do n = 1, size(quantities)
      letters(:len_trim(quantities(n)) + 1, n) = transfer(c_text(quantities(n)), [c_null_char])
      texts(n) = c_loc(letters(1, n))
    end do
    allocate (known(size(run%species) + 1))
    known(:size(run%species)) = run%species
    known(size(known))%name = name
    known(size(known))%quantities = size(quantities)
    call move_alloc(known, run%species)
    call check(run, c_declare_species(run%handle, c_text(name), size(quantities, kind=c_int), texts))
  end subroutine

  subroutine declare_parameter(run, name, value, min, max)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value, min, max
    call check(run, c_declare_parameter(run%handle, c_text(name), value, min, max))
  end subroutine

  real(c_double) function parameter(run, name)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    parameter = c_parameter(run%handle, c_text(name))
  end function

  subroutine set_last_step(run, step)
    class(boxcar_run), intent(in) :: run
    integer, intent(in) :: step
    call check(run, c_set_last_step(run%handle, int(step, c_int64_t)))
  end subroutine

  subroutine set_number(run, name, value)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    call check(run, c_set_number(run%handle, c_text(name), value))
  end subroutine

  subroutine set_text(run, name, value)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name, value
    call check(run, c_set_text(run%handle, c_text(name), c_text(value)))
  end subroutine

  ! Collective. If it gives true, add the boxes and call `offer`.
  logical function step(run, number, time, is_last)
    class(boxcar_run), intent(inout) :: run
    integer, intent(in) :: number
    real(c_double), intent(in) :: time
    logical, intent(in), optional :: is_last
    integer(c_int) :: last, status
    last = 0
    if (present(is_last)) last = merge(1_c_int, 0_c_int, is_last)
    run%steps = min(run%steps + 1, 2)
    status = c_step(run%handle, int(number, c_int64_t), time, last)
    call check(run, status)
    step = status == due
    if (step) run%copies%used = 0
  end function

  logical function needs(run, name)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    needs = c_needs(run%handle, c_text(name)) /= 0
  end function

  ! Cell i of a level covers the cells from ratio * i to ratio * i + ratio - 1 of the next.
  subroutine add_level(run, ratio, step)
    class(boxcar_run), intent(in) :: run
    integer, intent(in) :: ratio(:), step
    if (.not. fits(run, "add_level", [size(ratio)])) return
    call check(run, c_add_level(run%handle, int(ratio, c_int), int(step, c_int64_t)))
  end subroutine

  subroutine add_box(run, first, last)
    class(boxcar_run), intent(inout) :: run
    integer, intent(in) :: first(:), last(:)
    if (.not. fits(run, "add_box", [size(first), size(last)])) return
    run%cells(:size(first)) = last - first + 1
    call check(run, c_add_box(run%handle, int(first, c_int), int(last, c_int)))
  end subroutine

  ! Memory for so many 8-byte values, until the next step. It is kept, since new pages cost more than the copy.
  type(c_ptr) function room_for(run, count)
    class(boxcar_run), intent(in) :: run
    integer(c_size_t), intent(in) :: count
    type(copies_t), pointer :: copies
    integer :: n
    copies => run%copies
    copies%used = copies%used + 1
    if (copies%used > size(copies%all)) copies%all = [copies%all, (copy_t(), n=1, copies%used)]
    associate (copy => copies%all(copies%used))
      if (associated(copy%values)) then
        if (size(copy%values, kind=c_size_t) /= count) deallocate (copy%values)
      end if
      if (.not. associated(copy%values)) allocate (copy%values(count))
      room_for = c_loc(copy%values)
    end associate
  end function

  ! Whether the field is needed. If so, the caller must copy its values to `place`.
  logical function add_array(run, name, type, extents, ghosts, place)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    integer(c_int), intent(in) :: type
    integer, intent(in) :: extents(:)
    integer, intent(in), optional :: ghosts
    type(c_ptr), intent(out) :: place
    type(array_t) :: array
    character(200) :: shapes
    add_array = .false.
    array = array_t(c_null_ptr, product(int(extents, c_size_t)), type, 0, 0)
    if (present(ghosts)) array%ghosts = int(ghosts, c_int)
    if (.not. fits(run, "the shape of the field "//trim(name), [size(extents)])) return
    associate (wanted => run%cells(:size(extents)) + 2*array%ghosts(1))
      if (any(extents /= wanted)) then
        write (shapes, "(*(g0, :, ' '))") "has the shape", extents, "and its box with its ghost cells has", wanted
        call check(run, c_fail(run%handle, c_text("the field "//trim(name)//" "//shapes)))
        return
      end if
    end associate
    add_array = run%needs(name) .and. array%count > 0
    if (add_array) array%data = room_for(run, merge(array%count, (array%count + 1)/2, type == float64))
    place = array%data
    call check(run, c_add_field(run%handle, c_text(name), array))
  end function

  ! The six of `add_field`. `ghosts` is the number of cells beyond the box on every side.
  subroutine add_doubles_1(run, name, u, ghosts)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_double), intent(in) :: u(:)
    integer, intent(in), optional :: ghosts
    real(c_double), pointer, contiguous :: copy(:)
    type(c_ptr) :: place
    if (.not. add_array(run, name, float64, shape(u), ghosts, place)) return
    call c_f_pointer(place, copy, shape(u))
    copy = u
  end subroutine

  subroutine add_doubles_2(run, name, u, ghosts)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_double), intent(in) :: u(:, :)
    integer, intent(in), optional :: ghosts
    real(c_double), pointer, contiguous :: copy(:, :)
    type(c_ptr) :: place
    if (.not. add_array(run, name, float64, shape(u), ghosts, place)) return
    call c_f_pointer(place, copy, shape(u))
    copy = u
  end subroutine

  subroutine add_doubles_3(run, name, u, ghosts)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_double), intent(in) :: u(:, :, :)
    integer, intent(in), optional :: ghosts
    real(c_double), pointer, contiguous :: copy(:, :, :)
    type(c_ptr) :: place
    if (.not. add_array(run, name, float64, shape(u), ghosts, place)) return
    call c_f_pointer(place, copy, shape(u))
    copy = u
  end subroutine

  subroutine add_floats_1(run, name, u, ghosts)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_float), intent(in) :: u(:)
    integer, intent(in), optional :: ghosts
    real(c_float), pointer, contiguous :: copy(:)
    type(c_ptr) :: place
    if (.not. add_array(run, name, float32, shape(u), ghosts, place)) return
    call c_f_pointer(place, copy, shape(u))
    copy = u
  end subroutine

  subroutine add_floats_2(run, name, u, ghosts)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_float), intent(in) :: u(:, :)
    integer, intent(in), optional :: ghosts
    real(c_float), pointer, contiguous :: copy(:, :)
    type(c_ptr) :: place
    if (.not. add_array(run, name, float32, shape(u), ghosts, place)) return
    call c_f_pointer(place, copy, shape(u))
    copy = u
  end subroutine

  subroutine add_floats_3(run, name, u, ghosts)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_float), intent(in) :: u(:, :, :)
    integer, intent(in), optional :: ghosts
    real(c_float), pointer, contiguous :: copy(:, :, :)
    type(c_ptr) :: place
    if (.not. add_array(run, name, float32, shape(u), ghosts, place)) return
    call c_f_pointer(place, copy, shape(u))
    copy = u
  end subroutine

  ! Particle n is at position(:, n), and has quantities(:, n) in the order in which they were declared.
  subroutine add_particles(run, name, position, id, quantities)
    class(boxcar_run), intent(in) :: run
    character(*), intent(in) :: name
    real(c_double), intent(in) :: position(:, :), quantities(:, :)
    integer(c_int64_t), intent(in) :: id(:)
    type(column_t) :: columns(size(position, 1) + 1 + size(quantities, 1))
    logical :: is_sound
    real(c_double), pointer, contiguous :: copy(:, :)
    integer :: n
    is_sound = size(position, 1) == run%dimensions .and. all([size(position, 2), size(quantities, 2)] == size(id))
    do n = 1, size(run%species)
      if (run%species(n)%name == name) is_sound = is_sound .and. run%species(n)%quantities == size(quantities, 1)
    end do
    if (.not. is_sound) call check(run, c_fail(run%handle, c_text("the arrays of "//trim(name)//" have the wrong shapes")))
    if (.not. is_sound .or. size(id) == 0) return
    columns = column_t(c_null_ptr, float64, 0)
    if (run%needs(name)) then
      call c_f_pointer(room_for(run, size(id, kind=c_size_t)*size(columns)), copy, [size(id), size(columns)])
      copy(:, :run%dimensions) = transpose(position)
      copy(:, run%dimensions + 1) = real(id, c_double)
      copy(:, run%dimensions + 2:) = transpose(quantities)
      do n = 1, size(columns)
        columns(n)%data = c_loc(copy(1, n))
      end do
    end if
    call check(run, c_add_particles(run%handle, c_text(name), size(id, kind=c_size_t), columns))
  end subroutine

  subroutine move_domain(run, lo, hi)
    class(boxcar_run), intent(in) :: run
    real(c_double), intent(in) :: lo(:), hi(:)
    if (fits(run, "move_domain", [size(lo), size(hi)])) call check(run, c_move_domain(run%handle, lo, hi))
  end subroutine

  ! Collective.
  subroutine offer(run)
    class(boxcar_run), intent(in) :: run
    call check(run, c_offer(run%handle))
  end subroutine

  logical function wants_checkpoint(run)
    class(boxcar_run), intent(in) :: run
    wants_checkpoint = iand(c_requests(run%handle), checkpoint_bit) /= 0
  end function

  logical function wants_stop(run)
    class(boxcar_run), intent(in) :: run
    wants_stop = iand(c_requests(run%handle), stop_bit) /= 0
  end function

  ! Collective, before a checkpoint. If `is_safe` comes back true, no crash can lose a step that has been offered.
  subroutine secure(run, is_safe)
    class(boxcar_run), intent(in) :: run
    logical, intent(out), optional :: is_safe
    integer(c_int) :: status
    status = c_secure(run%handle)
    if (present(is_safe)) is_safe = status == ok
  end subroutine

  ! `is_whole` says whether the server has taken the run to its end.
  subroutine finish(run, is_whole)
    class(boxcar_run), intent(inout) :: run
    logical, intent(out), optional :: is_whole
    integer(c_int) :: status
    integer :: n
    status = c_finish(run%handle)
    run%handle = c_null_ptr
    if (allocated(run%species)) deallocate (run%species)
    if (associated(run%copies)) then
      do n = 1, size(run%copies%all)
        if (associated(run%copies%all(n)%values)) deallocate (run%copies%all(n)%values)
      end do
      deallocate (run%copies)
    end if
    if (present(is_whole)) is_whole = status == ok
  end subroutine

end module
