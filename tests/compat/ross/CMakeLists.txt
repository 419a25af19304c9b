if(NOT TARGET hpsk::ross)
  return()
endif()

foreach(name offices corners thicket)
  add_executable(hpsk-ross-${name} ${name}.c)
  target_link_libraries(hpsk-ross-${name} PRIVATE hpsk::ross hpsk_options)
endforeach()

if(Python3_FOUND)
  hpsk_test(ross_test mpi ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/ross_test.py)
  hpsk_test(ross_steering_test mpi
    ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/ross_steering_test.py)
  hpsk_test(ross_release_test mpi
    ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/ross_release_test.py)
endif()
