# ROOT-Sim's interface on top of hpsk.h (hpsk::rootsim).
set(header_dir ${CMAKE_INSTALL_INCLUDEDIR}/hpsk-rootsim)

add_library(hpsk_rootsim STATIC configuration.c lps.c run.c)
set_target_properties(hpsk_rootsim PROPERTIES OUTPUT_NAME hpsk-rootsim EXPORT_NAME rootsim
  POSITION_INDEPENDENT_CODE ON)
target_include_directories(hpsk_rootsim PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${header_dir}>)
target_link_libraries(hpsk_rootsim PUBLIC hpsk PRIVATE $<BUILD_INTERFACE:hpsk_options>)
add_library(hpsk::rootsim ALIAS hpsk_rootsim)

install(TARGETS hpsk_rootsim EXPORT hpsk_targets)
install(FILES include/ROOT-Sim.h DESTINATION ${header_dir})
configure_file(hpsk-rootsim.pc.in hpsk-rootsim.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hpsk-rootsim.pc
  DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
