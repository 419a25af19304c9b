add_executable(hpsk-cpp containers.cpp)
set_target_properties(hpsk-cpp PROPERTIES CXX_STANDARD 17 CXX_EXTENSIONS OFF)
target_link_libraries(hpsk-cpp PRIVATE hpsk::hpsk hpsk_options)
# The optimiser would take most of the time that these tests need.
target_compile_options(hpsk-cpp PRIVATE -O1)

add_executable(hpsk-cpp-mistakes mistakes.cpp)
set_target_properties(hpsk-cpp-mistakes PROPERTIES CXX_STANDARD 17 CXX_EXTENSIONS OFF)
target_link_libraries(hpsk-cpp-mistakes PRIVATE hpsk::hpsk hpsk_options)
target_compile_options(hpsk-cpp-mistakes PRIVATE -O0)

function(hpsk_cpp_test name label)
  hpsk_test(${name} ${label} ${CMAKE_COMMAND} -E env PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/programs
    CXX=${CMAKE_CXX_COMPILER} ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/cpp_test.py ${ARGN})
endfunction()
if(Python3_FOUND)
  hpsk_cpp_test(cpp_test programs Containers Mistakes)
  hpsk_cpp_test(cpp_refusals_test project Refusals)
endif()
if(Python3_FOUND AND hpsk_has_mpi)
  hpsk_cpp_test(cpp_ranks_test mpi Ranks)
endif()
