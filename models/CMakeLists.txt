# Each model is a small library, which the tests link too, and a program. Both see only hpsk.h.
add_library(hpsk_model_common STATIC
  common/fields.c common/formats.c common/names.c common/numbers.c common/problem.c common/table.c
  common/text.c)
target_link_libraries(hpsk_model_common PUBLIC hpsk::hpsk_header
  PRIVATE hpsk_options hpsk_dependency_headers ${HPSK_XXHASH} ${HPSK_ICONV} -lm)

function(hpsk_model_library name)
  add_library(${name} STATIC ${ARGN})
  target_link_libraries(${name} PUBLIC hpsk_model_common -lm
    PRIVATE hpsk_options hpsk_dependency_headers)
endfunction()

file(GLOB_RECURSE fabric_sources CONFIGURE_DEPENDS fabric/*.c)
list(FILTER fabric_sources EXCLUDE REGEX "/fabric/(main|htsim/[^/]*)[.]c$")
hpsk_model_library(hpsk_fabric_model ${fabric_sources})
target_include_directories(hpsk_fabric_model PUBLIC fabric)
hpsk_embed_page(hpsk_fabric_model fabric fabric/reports/page.html)

# The fabric as a library, hpsk::fabric, for users' own schemes.
set_target_properties(hpsk_fabric_model hpsk_model_common PROPERTIES C_VISIBILITY_PRESET hidden)
hpsk_sealed_library(hpsk_fabric DEPENDS hpsk_fabric_model hpsk_model_common
  INPUTS --whole-archive $<TARGET_FILE:hpsk_fabric_model>
  --no-whole-archive $<TARGET_FILE:hpsk_model_common>)
add_library(hpsk::fabric ALIAS hpsk_fabric)
set_target_properties(hpsk_fabric PROPERTIES OUTPUT_NAME hpsk-fabric EXPORT_NAME fabric)
target_link_libraries(hpsk_fabric PUBLIC hpsk)

# A project that holds hpsk as a subdirectory gets only that.
if(NOT HPSK_PROGRAMS)
  return()
endif()

install(TARGETS hpsk_fabric EXPORT hpsk_targets)
install(FILES ${PROJECT_SOURCE_DIR}/include/hpsk-fabric.h TYPE INCLUDE)
configure_file(fabric/hpsk-fabric.pc.in hpsk-fabric.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hpsk-fabric.pc
  DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

function(add_program name model)
  add_executable(hpsk-${name} ${ARGN})
  target_link_libraries(hpsk-${name} PRIVATE ${model} hpsk::hpsk hpsk_options)
  hpsk_set_run_path(hpsk-${name})
  install(TARGETS hpsk-${name} COMPONENT programs)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/alias.1 RENAME hpsk-${name}.1
    DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT programs)
endfunction()

function(add_model name)
  hpsk_model_library(${name}_model ${ARGN})
  add_program(${name} ${name}_model ${name}/main.c)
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
hpsk_embed_page(airtraffic_model airtraffic airtraffic/page.html)
add_program(fabric hpsk_fabric_model fabric/main.c)
add_program(htsim hpsk_fabric_model fabric/htsim/command.c fabric/htsim/main.c)
