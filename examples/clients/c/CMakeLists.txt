# cmake -B build -DBoxcar_DIR=$(boxcar config --cmake-dir) && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(heat C)
find_package(Boxcar REQUIRED)
add_executable(heat heat.c)
target_link_libraries(heat Boxcar::boxcar m)
