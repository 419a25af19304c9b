# The library, static (hpsk::hpsk) and shared (hpsk::shared).
file(GLOB_RECURSE sources CONFIGURE_DEPENDS kernel/*.c thread_kernel/*.c process_kernel/*.c
  history/*.c cli/*.c)
if(hpsk_has_mpi)
  file(GLOB clp_sources CONFIGURE_DEPENDS clp/*.c)
  list(FILTER clp_sources EXCLUDE REGEX "no_mpi.c$")
  # GCC takes MPICH's MPI_STATUSES_IGNORE, the address 1, for an array with no room.
  if(CMAKE_C_COMPILER_ID STREQUAL GNU AND MPI_C_LIBRARIES MATCHES mpich)
    set_source_files_properties(${clp_sources} PROPERTIES COMPILE_OPTIONS -Wno-stringop-overflow)
  endif()
else()
  set(clp_sources clp/agreement.c clp/butterfly.c clp/no_mpi.c)
endif()

add_library(hpsk_header INTERFACE)
target_include_directories(hpsk_header INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# A fused multiply-add rounds differently, so a model's answer would depend on its compiler's target.
target_compile_options(hpsk_header INTERFACE $<$<COMPILE_LANGUAGE:C,CXX>:-ffp-contract=off>)

add_library(hpsk_objects OBJECT ${sources} ${clp_sources})
set_target_properties(hpsk_objects PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_compile_options(hpsk_objects PRIVATE -fno-semantic-interposition)
target_include_directories(hpsk_objects PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(hpsk_objects
  PUBLIC hpsk_header hpsk_options hpsk_dependency_headers Threads::Threads ${hpsk_static_libraries})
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
hpsk_set_run_path(hpsk_shared)
# A linker with a sysroot, as conda's, does not follow that path to what the library needs.
list(TRANSFORM hpsk_run_path PREPEND -Wl,-rpath-link, OUTPUT_VARIABLE hpsk_link_path_flags)
target_link_options(hpsk_shared INTERFACE ${hpsk_link_path_flags})

add_library(hpsk::hpsk ALIAS hpsk)
add_library(hpsk::shared ALIAS hpsk_shared)
add_library(hpsk::hpsk_header ALIAS hpsk_header)
