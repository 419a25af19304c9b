# Libraries, header, CMake package and pkg-config file.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/hpsk)

# Whatever is installed without naming a component goes into the development package.
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME development)

install(TARGETS hpsk hpsk_shared hpsk_header EXPORT hpsk_targets
  LIBRARY COMPONENT library NAMELINK_COMPONENT development)
install(FILES include/hpsk.h include/hpsk.hpp include/hpsk-process.hpp TYPE INCLUDE)
install(DIRECTORY include/hpsk TYPE INCLUDE)
install(EXPORT hpsk_targets NAMESPACE hpsk:: FILE hpskTargets.cmake DESTINATION ${package_dir})
write_basic_package_version_file(hpskConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/hpskConfig.cmake ${PROJECT_BINARY_DIR}/hpskConfigVersion.cmake
  DESTINATION ${package_dir})

# Paths are relative to the file itself, so that `cmake --install --prefix` works.
file(RELATIVE_PATH pc_to_include
  ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN hpsk_static_libraries " " pc_private)
list(TRANSFORM hpsk_run_path PREPEND -Wl,-rpath, OUTPUT_VARIABLE pc_run_path)
string(JOIN " " pc_run_path ${pc_run_path} ${hpsk_link_path_flags})
configure_file(cmake/hpsk.pc.in hpsk.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/hpsk.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
