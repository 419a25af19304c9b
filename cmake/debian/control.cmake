# The names, descriptions and dependencies of the Debian packages.

# Without these two, cpack would leave the dependencies out.
find_program(shlibdeps dpkg-shlibdeps)
find_program(file_program file)
if(NOT shlibdeps OR NOT file_program)
  message(FATAL_ERROR "To make Debian packages, install dpkg-dev and file.")
endif()

# The package that holds a file. dpkg may know it with or without /usr in front.
function(package_of path result)
  string(REGEX REPLACE "^/usr" "" short ${path})
  execute_process(COMMAND dpkg-query --search /usr${short} ${short} OUTPUT_VARIABLE found ERROR_QUIET)
  if(NOT found MATCHES "(^|\n)([a-z0-9.+-]+)[:,]")
    message(FATAL_ERROR "This build uses ${path}, which is in no Debian package to depend on.")
  endif()
  set(${result} ${CMAKE_MATCH_2} PARENT_SCOPE)
endfunction()

set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SOURCE hpsk)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/layout.cmake
  ${CMAKE_CURRENT_LIST_DIR}/library.cmake)
set(about "hpsk runs a simulation on many threads and MPI ranks, and gives the same
answer, bit for bit, on any number of them.

")

set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME hpsk)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION "${about}\
This package holds simulators of data-centre networks, queueing networks,
logic circuits and air traffic, and the PHOLD benchmark.")
if(CPACK_HPSK_LAUNCHER)
  file(REAL_PATH ${CPACK_HPSK_LAUNCHER} launcher)
  package_of(${launcher} CPACK_DEBIAN_PROGRAMS_PACKAGE_RECOMMENDS)
endif()

set(library libhpsk${CPACK_HPSK_SOVERSION})
set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME ${library})
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libs)
set(CPACK_DEBIAN_LIBRARY_DESCRIPTION "${about}This package holds the shared library.")

# library.cmake writes these, and finds the library's dependencies.
set(CPACK_HPSK_CONTROL_DIR ${CPACK_PACKAGE_DIRECTORY}/_CPack_Packages/control)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_CONTROL_EXTRA
  ${CPACK_HPSK_CONTROL_DIR}/shlibs ${CPACK_HPSK_CONTROL_DIR}/triggers)

set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libhpsk-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SUGGESTS "cmake, pkg-config")
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION "${about}\
This package holds what you need to build a model of your own: the headers,
the static libraries, and the files for pkg-config and CMake.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS "${library} (= ${CPACK_PACKAGE_VERSION}), libc6-dev")
foreach(path ${CPACK_HPSK_LINKED_FILES})
  package_of(${path} package)
  string(APPEND CPACK_DEBIAN_DEVELOPMENT_PACKAGE_DEPENDS ", ${package}")
endforeach()
