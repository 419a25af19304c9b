# hpsk::ross, the library that ROSS models link. They call MPI themselves, so it needs MPI.
if(NOT hpsk_has_mpi)
  message(STATUS "hpsk: without MPI there is no layer for ROSS models")
  return()
endif()

# The headers have a folder of their own, so that they cannot hide an installed ROSS's.
set(header_dir ${CMAKE_INSTALL_INCLUDEDIR}/hpsk-ross)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(hpsk_ross STATIC ${sources})
add_library(hpsk::ross ALIAS hpsk_ross)
set_target_properties(hpsk_ross PROPERTIES OUTPUT_NAME hpsk-ross EXPORT_NAME ross
  POSITION_INDEPENDENT_CODE ON)
target_compile_options(hpsk_ross PRIVATE -fno-semantic-interposition)
target_include_directories(hpsk_ross PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${header_dir}>)
target_include_directories(hpsk_ross PRIVATE ${PROJECT_SOURCE_DIR}) # for cli/launcher.h
target_include_directories(hpsk_ross SYSTEM PUBLIC ${MPI_C_INCLUDE_DIRS})
target_link_libraries(hpsk_ross PUBLIC hpsk PRIVATE $<BUILD_INTERFACE:hpsk_options>)

install(TARGETS hpsk_ross EXPORT hpsk_targets)
install(DIRECTORY include/ DESTINATION ${header_dir})

list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE pc_mpi_flags)
list(JOIN pc_mpi_flags " " pc_mpi_flags)
list(JOIN MPI_C_LIBRARIES " " pc_mpi_libraries)
configure_file(hpsk-ross.pc.in hpsk-ross.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/hpsk-ross.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The files that bear ROSS's own name lie where neither CMake nor pkg-config looks unless told to.
set(ross_version 8.1.1)
set(stand_in cmake/hpsk/ross)
file(RELATIVE_PATH stand_in_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/${stand_in} ${CMAKE_INSTALL_PREFIX})
string(REGEX REPLACE "/$" "" stand_in_to_prefix ${stand_in_to_prefix})
file(RELATIVE_PATH prefix_to_headers ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR}/hpsk-ross)
configure_file(ross.pc.in ross.pc @ONLY)
write_basic_package_version_file(ROSSConfigVersion.cmake VERSION ${ross_version}
  COMPATIBILITY SameMajorVersion)
install(FILES ROSSConfig.cmake ${CMAKE_CURRENT_BINARY_DIR}/ROSSConfigVersion.cmake
  ${CMAKE_CURRENT_BINARY_DIR}/ross.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/${stand_in})
