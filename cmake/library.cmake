# The library, static (hpsk::hpsk) and shared (hpsk::shared).
find_package(Threads REQUIRED)
find_library(HPSK_JANSSON jansson REQUIRED)
find_path(HPSK_JANSSON_INCLUDE jansson.h REQUIRED)
find_path(HPSK_XXHASH_INCLUDE xxhash.h REQUIRED)
find_library(HPSK_XXHASH xxhash REQUIRED)
find_library(HPSK_METIS metis REQUIRED)
find_path(HPSK_METIS_INCLUDE metis.h REQUIRED)
find_library(HPSK_SQLITE sqlite3 REQUIRED)
find_path(HPSK_SQLITE_INCLUDE sqlite3.h REQUIRED)
set(hpsk_libraries ${HPSK_SQLITE} ${HPSK_METIS} ${HPSK_JANSSON} ${HPSK_XXHASH} -lm)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS kernel/*.c thread_kernel/*.c process_kernel/*.c
  history/*.c cli/*.c)
if(HPSK_MPI)
  find_package(MPI COMPONENTS C)
endif()
if(HPSK_MPI AND MPI_C_FOUND)
  set(hpsk_has_mpi TRUE)
  file(GLOB clp_sources CONFIGURE_DEPENDS clp/*.c)
  list(FILTER clp_sources EXCLUDE REGEX "no_mpi.c$")
  list(APPEND hpsk_libraries ${MPI_C_LIBRARIES})
  # GCC takes MPICH's MPI_STATUSES_IGNORE, the address 1, for an array with no room.
  if(CMAKE_C_COMPILER_ID STREQUAL GNU AND MPI_C_LIBRARIES MATCHES mpich)
    set_source_files_properties(${clp_sources} PROPERTIES COMPILE_OPTIONS -Wno-stringop-overflow)
  endif()
else()
  message(STATUS "hpsk: building without MPI")
  set(clp_sources clp/agreement.c clp/butterfly.c clp/no_mpi.c)
endif()

# jemalloc replaces malloc for a whole process, so it comes with the static library, which is linked
# into programs, and not with the shared one, which anything may load.
set(hpsk_static_libraries ${hpsk_libraries})
if(HPSK_JEMALLOC AND NOT HPSK_SANITIZE)
  find_library(HPSK_JEMALLOC_LIBRARY jemalloc)
  if(HPSK_JEMALLOC_LIBRARY)
    list(PREPEND hpsk_static_libraries ${HPSK_JEMALLOC_LIBRARY})
  endif()
endif()

# CMake ends the run path of a target that it will install with an empty entry, which the loader
# takes for the current folder. Such targets need no run path if every library is the system's.
function(hpsk_drop_needless_run_path target)
  foreach(library ${hpsk_static_libraries})
    if(IS_ABSOLUTE ${library})
      file(REAL_PATH ${library} path)
      cmake_path(GET path PARENT_PATH folder)
      if(NOT folder MATCHES "^(/usr)?/lib(64|/${CMAKE_LIBRARY_ARCHITECTURE})?$")
        return()
      endif()
    endif()
  endforeach()
  if(NOT CMAKE_BUILD_RPATH)
    set_target_properties(${target} PROPERTIES BUILD_WITH_INSTALL_RPATH ON)
  endif()
endfunction()

add_library(hpsk_header INTERFACE)
target_include_directories(hpsk_header INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# A fused multiply-add rounds differently, so a model's answer would depend on its compiler's target.
target_compile_options(hpsk_header INTERFACE $<$<COMPILE_LANGUAGE:C,CXX>:-ffp-contract=off>)

add_library(hpsk_objects OBJECT ${sources} ${clp_sources})
set_target_properties(hpsk_objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_compile_options(hpsk_objects PRIVATE -fno-semantic-interposition)
target_include_directories(hpsk_objects PUBLIC ${PROJECT_SOURCE_DIR})
target_include_directories(hpsk_objects SYSTEM PUBLIC
  ${HPSK_JANSSON_INCLUDE} ${HPSK_XXHASH_INCLUDE} ${HPSK_METIS_INCLUDE} ${HPSK_SQLITE_INCLUDE}
  ${MPI_C_INCLUDE_DIRS})
target_link_libraries(hpsk_objects PUBLIC hpsk_header hpsk_options Threads::Threads ${hpsk_static_libraries})
hpsk_embed_page(hpsk_objects explain cli/page/page.html)

# A static library of one object with the hidden names made local, so that they cannot clash with a
# user's. The linker makes it of INPUTS.
function(hpsk_sealed_library name)
  cmake_parse_arguments(PARSE_ARGV 1 "" "" "" "INPUTS;DEPENDS")
  set(sealed ${CMAKE_CURRENT_BINARY_DIR}/${name}_sealed.o)
  add_custom_command(OUTPUT ${sealed}
    COMMAND ${CMAKE_LINKER} -r -o ${sealed} ${_INPUTS}
    COMMAND ${CMAKE_OBJCOPY} --localize-hidden ${sealed}
    DEPENDS ${_DEPENDS}
    COMMAND_EXPAND_LISTS VERBATIM)
  add_library(${name} STATIC ${sealed})
  set_target_properties(${name} PROPERTIES LINKER_LANGUAGE C)
endfunction()

hpsk_sealed_library(hpsk INPUTS $<TARGET_OBJECTS:hpsk_objects>
  DEPENDS hpsk_objects $<TARGET_OBJECTS:hpsk_objects>)
target_link_libraries(hpsk PUBLIC hpsk_header INTERFACE Threads::Threads ${hpsk_static_libraries})

add_library(hpsk_shared SHARED $<TARGET_OBJECTS:hpsk_objects>)
set_target_properties(hpsk_shared PROPERTIES OUTPUT_NAME hpsk EXPORT_NAME shared
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
target_link_libraries(hpsk_shared PUBLIC hpsk_header PRIVATE Threads::Threads ${hpsk_libraries})
hpsk_drop_needless_run_path(hpsk_shared)

add_library(hpsk::hpsk ALIAS hpsk)
add_library(hpsk::shared ALIAS hpsk_shared)
add_library(hpsk::hpsk_header ALIAS hpsk_header)
