# For find_package(Boxcar), with -DBoxcar_DIR=$(boxcar config --cmake-dir). The library is built from its source, with
# the project's own compilers.
#
#   Boxcar::boxcar       the C library, with the headers for MPI and for AMReX
#   Boxcar::fortran      the module `boxcar`, if the project has enabled Fortran
#   Boxcar::fortran_mpi  the module `boxcar_mpi`, if the project has also found MPI for Fortran
if(TARGET Boxcar::boxcar)
  return()
endif()

get_filename_component(_boxcar_clients "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)
enable_language(C)
find_package(Threads REQUIRED)

add_library(boxcar_client STATIC EXCLUDE_FROM_ALL "${_boxcar_clients}/c/boxcar.c")
set_target_properties(boxcar_client PROPERTIES C_STANDARD 99 POSITION_INDEPENDENT_CODE ON)
target_include_directories(boxcar_client PUBLIC "${_boxcar_clients}/include")
target_link_libraries(boxcar_client PUBLIC Threads::Threads)
add_library(Boxcar::boxcar ALIAS boxcar_client)

function(_boxcar_add_module name source)
  set(modules "${CMAKE_CURRENT_BINARY_DIR}/boxcar_modules")
  add_library(boxcar_${name} STATIC EXCLUDE_FROM_ALL "${_boxcar_clients}/fortran/${source}")
  set_target_properties(boxcar_${name} PROPERTIES Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
  target_include_directories(boxcar_${name} PUBLIC "${modules}")
  target_link_libraries(boxcar_${name} PUBLIC ${ARGN})
  add_library(Boxcar::${name} ALIAS boxcar_${name})
endfunction()

if(CMAKE_Fortran_COMPILER_LOADED)
  _boxcar_add_module(fortran boxcar.f90 boxcar_client)
  if(TARGET MPI::MPI_Fortran)
    _boxcar_add_module(fortran_mpi boxcar_mpi.f90 boxcar_fortran MPI::MPI_Fortran)
  endif()
endif()
unset(_boxcar_clients)
