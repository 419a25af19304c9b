# Each model is a small library, which the tests link too, and a program. Both see only hpsk.h.
add_library(model_common STATIC
  common/fields.c common/names.c common/problem.c common/table.c common/text.c)
target_link_libraries(model_common PUBLIC hpsk::hpsk_header PRIVATE hpsk_options ${HPSK_XXHASH} m)
target_include_directories(model_common SYSTEM PRIVATE ${HPSK_XXHASH_INCLUDE})

function(add_model name)
  add_library(${name}_model STATIC ${ARGN})
  target_link_libraries(${name}_model PUBLIC model_common m PRIVATE hpsk_options)
  add_executable(hpsk-${name} ${name}/main.c)
  target_link_libraries(hpsk-${name} PRIVATE ${name}_model hpsk::hpsk hpsk_options)
  install(TARGETS hpsk-${name})
endfunction()

add_model(phold phold/phold.c)
add_model(qnet qnet/network.c qnet/network_files.c qnet/qnet.c)
add_model(circuit circuit/circuit.c circuit/logic.c circuit/netlist.c circuit/order.c circuit/vcd.c
  circuit/vectors.c)
