# What cpack makes: three Debian packages, and a source archive.
set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR TGZ)
set(CPACK_SOURCE_PACKAGE_FILE_NAME hpsk-${PROJECT_VERSION})
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_VENDOR "The hpsk authors")
set(CPACK_PACKAGE_CONTACT "The hpsk authors <nobody@hpsk.invalid>"
  CACHE STRING "The maintainer that the Debian packages name")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "parallel discrete-event simulation kernel")
set(CPACK_RESOURCE_FILE_LICENSE ${PROJECT_SOURCE_DIR}/LICENSE)

# The rest is found out when cpack runs, so that configuring needs neither dpkg nor git.
set(CPACK_PROJECT_CONFIG_FILE ${CMAKE_CURRENT_LIST_DIR}/packages_prepare.cmake)
set(CPACK_HPSK_SOURCE_DIR ${PROJECT_SOURCE_DIR})
set(CPACK_HPSK_LIBDIR ${CMAKE_INSTALL_LIBDIR})
set(CPACK_HPSK_ARCHITECTURE ${CMAKE_LIBRARY_ARCHITECTURE})
get_target_property(CPACK_HPSK_SOVERSION hpsk_shared SOVERSION)
set(CPACK_HPSK_LINKED_FILES ${hpsk_static_libraries})
list(FILTER CPACK_HPSK_LINKED_FILES INCLUDE REGEX "^/")
if(hpsk_has_mpi)
  set(CPACK_HPSK_LAUNCHER ${MPIEXEC_EXECUTABLE})
endif()

include(CPack)
