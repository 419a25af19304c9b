# For projects that call find_package(ROSS): set ROSS_DIR to this folder.
include(${CMAKE_CURRENT_LIST_DIR}/../hpskConfig.cmake)

# ROSS's package finds MPI, so a project may name MPI::MPI_C without looking for it.
if(CMAKE_C_COMPILER_LOADED AND NOT TARGET MPI::MPI_C)
  find_package(MPI QUIET COMPONENTS C)
endif()

# The first folder has ross.h, and the others are MPI's.
get_target_property(ROSS_INCLUDE_DIRS hpsk::ross INTERFACE_INCLUDE_DIRECTORIES)
list(GET ROSS_INCLUDE_DIRS 0 ROSS_INCLUDE_DIRS)

# ROSS 8.1.1 has only the bare name, and its master has both.
foreach(hpsk_ross_name ROSS ROSS::ROSS)
  if(NOT TARGET ${hpsk_ross_name})
    add_library(${hpsk_ross_name} INTERFACE IMPORTED)
    set_target_properties(${hpsk_ross_name} PROPERTIES INTERFACE_LINK_LIBRARIES hpsk::ross
      INTERFACE_INCLUDE_DIRECTORIES "${ROSS_INCLUDE_DIRS}")
  endif()
endforeach()
