# The unit of speed: built as its own header says, and with none of our options.
add_executable(hpsk-yardstick yardstick.c)
target_compile_options(hpsk-yardstick PRIVATE -O2)
target_link_libraries(hpsk-yardstick PRIVATE m)

# Models as users write them. They need only the first release's header, so any release builds them.
foreach(name epidemic far growth shape stencil tcp)
  add_executable(hpsk-${name} models/${name}.c)
  target_link_libraries(hpsk-${name} PRIVATE hpsk::hpsk hpsk_options)
endforeach()

add_executable(hpsk-line-delay line_delay.c)
target_link_libraries(hpsk-line-delay PRIVATE hpsk_options Threads::Threads)

# The virtual cores fit only this kernel, and sanitizers cannot follow their changes of stacks.
option(HPSK_VIRTUAL_CORES "Build the programs that run in virtual time" ON)
if(HPSK_VIRTUAL_CORES AND NOT HPSK_SANITIZE)
  add_subdirectory(cores)
endif()
