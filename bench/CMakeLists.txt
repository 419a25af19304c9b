# The unit of speed: built as its own header says, and with none of our options.
add_executable(hpsk-yardstick yardstick.c)
target_compile_options(hpsk-yardstick PRIVATE -O2)
target_link_libraries(hpsk-yardstick PRIVATE m)

# Models as users write them. They need only the first release's header, so any release builds them.
set(models epidemic far growth noc shape stencil tcp)
# The job shop needs a later header.
file(STRINGS ${PROJECT_SOURCE_DIR}/include/hpsk.h has_near REGEX hpsk_create_lp_near)
if(has_near)
  list(APPEND models jobshop)
endif()
foreach(name ${models})
  add_executable(hpsk-${name} models/${name}.c)
  target_link_libraries(hpsk-${name} PRIVATE hpsk::hpsk hpsk_options)
endforeach()

# The examples have looked for a C++ compiler, and the first releases have no C++ header.
if(CMAKE_CXX_COMPILER AND EXISTS ${PROJECT_SOURCE_DIR}/include/hpsk.hpp)
  enable_language(CXX)
  add_executable(hpsk-gossip models/gossip.cpp)
  set_target_properties(hpsk-gossip PROPERTIES CXX_STANDARD 17 CXX_EXTENSIONS OFF)
  target_link_libraries(hpsk-gossip PRIVATE hpsk::hpsk hpsk_options)
endif()

if(hpsk_has_mpi)
  add_executable(hpsk-exchange exchange.c)
  target_link_libraries(hpsk-exchange PRIVATE hpsk_options MPI::MPI_C)
endif()

add_executable(hpsk-slow-wire slow_wire.c)
target_link_libraries(hpsk-slow-wire PRIVATE hpsk_options)

add_executable(hpsk-line-delay line_delay.c)
target_link_libraries(hpsk-line-delay PRIVATE hpsk_options Threads::Threads)

# The virtual cores fit only this kernel, and sanitizers cannot follow their changes of stacks.
option(HPSK_VIRTUAL_CORES "Build the programs that run in virtual time" ON)
if(HPSK_VIRTUAL_CORES AND NOT HPSK_SANITIZE)
  add_subdirectory(cores)
endif()
