# For projects that call find_package(ROSS): set ROSS_DIR to this folder.
include(${CMAKE_CURRENT_LIST_DIR}/../hpskConfig.cmake)
if(NOT TARGET ROSS::ROSS)
  add_library(ROSS::ROSS INTERFACE IMPORTED)
  set_target_properties(ROSS::ROSS PROPERTIES INTERFACE_LINK_LIBRARIES hpsk::ross)
endif()
