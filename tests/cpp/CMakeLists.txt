add_executable(hpsk-cpp containers.cpp)
target_compile_features(hpsk-cpp PRIVATE cxx_std_17)
target_link_libraries(hpsk-cpp PRIVATE hpsk::hpsk hpsk_options)
# The optimiser would take most of the time that these tests need.
target_compile_options(hpsk-cpp PRIVATE -O1)

add_executable(hpsk-cpp-mistakes mistakes.cpp)
target_compile_features(hpsk-cpp-mistakes PRIVATE cxx_std_17)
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
