# cmake -B build -DBoxcar_DIR=$(boxcar config --cmake-dir) && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(drum Fortran)
find_package(Boxcar REQUIRED)
add_executable(drum drum.f90)
target_link_libraries(drum Boxcar::fortran)
