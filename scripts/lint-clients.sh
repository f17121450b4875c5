#!/usr/bin/env bash
# Lints the C, C++ and Fortran of the clients, their examples, tests and benchmarks. With --write it formats them first.
set -euo pipefail
cd "$(dirname "$0")/.."

mapfile -t sources < <(find clients examples test bench -name '*.[ch]' -o -name '*.[ch]pp')
[[ ${1:-} == --write ]] && clang-format -i "${sources[@]}"
clang-format --dry-run --Werror "${sources[@]}"
cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability -I clients/include clients/c/boxcar.c

# Users build the library with their own flags, as C or as C++.
warnings=(-fsyntax-only -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wformat=2 -Wno-format-nonliteral -Werror)
gcc -std=c99 "${warnings[@]}" clients/c/boxcar.c
g++ -std=c++11 "${warnings[@]}" clients/c/boxcar.c
g++ -std=c++20 "${warnings[@]}" clients/c/boxcar.c

modules=$(mktemp -d)
trap 'rm -rf "$modules"' EXIT
fortran=(-fsyntax-only -J "$modules" -std=f2008 -Wall -Wextra -Wpedantic -Wimplicit-interface -Werror)
mpifort.openmpi "${fortran[@]}" clients/fortran/boxcar.f90 clients/fortran/boxcar_mpi.f90 \
  examples/clients/fortran/*.f90 test/serve/*.f90
