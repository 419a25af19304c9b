# Each model is a small library, which the tests link too, and a program. Both see only hpsk.h.
function(add_model name)
  add_library(${name}_model STATIC ${ARGN})
  target_link_libraries(${name}_model PUBLIC hpsk::hpsk_header m PRIVATE hpsk_options)
  add_executable(hpsk-${name} ${name}/main.c)
  target_link_libraries(hpsk-${name} PRIVATE ${name}_model hpsk::hpsk hpsk_options)
  install(TARGETS hpsk-${name})
endfunction()

add_model(phold phold/phold.c)
