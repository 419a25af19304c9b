# The unit of speed: built as its own header says, and with none of our options.
add_executable(hpsk-yardstick yardstick.c)
target_compile_options(hpsk-yardstick PRIVATE -O2)
target_link_libraries(hpsk-yardstick PRIVATE m)
