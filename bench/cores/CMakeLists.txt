# The kernel once more, with virtual cores in place of the machine, and programs that link it.
set(rehearsed "/(kernel|thread_kernel|process_kernel)/")
set(unchanged "/(containment|history|cli|clp)/")
get_target_property(sources hpsk_objects SOURCES)
list(TRANSFORM sources REPLACE "^${PROJECT_SOURCE_DIR}" "")
list(FILTER sources INCLUDE REGEX "^${rehearsed}")
list(FILTER sources EXCLUDE REGEX "${unchanged}")
list(TRANSFORM sources PREPEND ${PROJECT_SOURCE_DIR})

add_library(hpsk_rehearsal STATIC cores.c lines.c ${sources}
  "$<FILTER:$<TARGET_OBJECTS:hpsk_objects>,INCLUDE,hpsk_objects.dir(/[.])?(/process_kernel)?${unchanged}>")
target_compile_definitions(hpsk_rehearsal PRIVATE HPSK_SEAM="bench/cores/seam.h")
set_source_files_properties(cores.c PROPERTIES COMPILE_OPTIONS -U_FORTIFY_SOURCE) # it changes stacks
target_link_libraries(hpsk_rehearsal
  PUBLIC hpsk_header hpsk_options Threads::Threads ${hpsk_static_libraries}
  PRIVATE hpsk_dependency_headers)
target_include_directories(hpsk_rehearsal PRIVATE ${PROJECT_SOURCE_DIR})
target_link_options(hpsk_rehearsal INTERFACE LINKER:--wrap=machine_survey)
add_dependencies(hpsk_rehearsal hpsk_objects)

foreach(name phold qnet)
  add_executable(hpsk-virtual-${name} ${PROJECT_SOURCE_DIR}/models/${name}/main.c)
  target_link_libraries(hpsk-virtual-${name} PRIVATE ${name}_model hpsk_rehearsal)
endforeach()
foreach(name epidemic far growth stencil tcp)
  add_executable(hpsk-virtual-${name} ../models/${name}.c)
  target_link_libraries(hpsk-virtual-${name} PRIVATE hpsk_rehearsal)
endforeach()
