# cpack reads this before it makes each kind of package. Only a source package copies directories.
cmake_policy(VERSION 3.21)
if(CPACK_INSTALLED_DIRECTORIES)
  include(${CMAKE_CURRENT_LIST_DIR}/source_archive.cmake)
elseif(CPACK_GENERATOR STREQUAL "DEB")
  include(${CMAKE_CURRENT_LIST_DIR}/debian/control.cmake)
endif()
