# Each model is a small library, which the tests link too, and a program. Both see only hpsk.h.
add_library(model_common STATIC
  common/fields.c common/formats.c common/names.c common/numbers.c common/problem.c common/table.c
  common/text.c)
target_link_libraries(model_common PUBLIC hpsk::hpsk_header PRIVATE hpsk_options ${HPSK_XXHASH} -lm)
target_include_directories(model_common SYSTEM PRIVATE ${HPSK_XXHASH_INCLUDE})

function(add_model name)
  add_library(${name}_model STATIC ${ARGN})
  target_link_libraries(${name}_model PUBLIC model_common -lm PRIVATE hpsk_options)
  add_executable(hpsk-${name} ${name}/main.c)
  target_link_libraries(hpsk-${name} PRIVATE ${name}_model hpsk::hpsk hpsk_options)
  hpsk_drop_needless_run_path(hpsk-${name})
  install(TARGETS hpsk-${name} COMPONENT programs)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/alias.1 RENAME hpsk-${name}.1
    DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT programs)
endfunction()

# One manual page serves all the programs.
configure_file(${PROJECT_SOURCE_DIR}/docs/hpsk.1.in hpsk.1 @ONLY)
file(CONFIGURE OUTPUT alias.1 CONTENT ".so man1/hpsk.1\n")
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hpsk.1
  DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT programs)

add_model(phold phold/phold.c)
add_model(qnet qnet/graph_formats.c qnet/matrix.c qnet/network.c qnet/network_files.c qnet/qnet.c)
add_model(circuit circuit/circuit.c circuit/logic.c circuit/netlist.c circuit/order.c
  circuit/other_formats.c circuit/vcd.c circuit/vectors.c)
add_model(airtraffic airtraffic/aircraft.c airtraffic/airtraffic.c airtraffic/scenario_files.c
  airtraffic/sector.c airtraffic/writing.c)
add_model(fabric fabric/fabric.c fabric/host.c fabric/links.c fabric/load.c fabric/packet.c
  fabric/patterns.c fabric/pausing_switch.c fabric/receiver.c fabric/sender.c fabric/statements.c
  fabric/switch.c fabric/topology.c fabric/topology_file.c fabric/traffic.c fabric/traffic_file.c
  fabric/trimming_switch.c fabric/window.c fabric/writing.c)

# A page's bytes, as the elements of a C array.
foreach(name airtraffic fabric)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${name}/page.html)
  file(READ ${name}/page.html page HEX)
  string(REGEX REPLACE "(..)" "0x\\1," page "${page}")
  file(CONFIGURE OUTPUT ${name}_page.inc CONTENT "${page}\n")
  target_include_directories(${name}_model PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
endforeach()
