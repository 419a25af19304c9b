find_package(PkgConfig QUIET)
if(PkgConfig_FOUND)
  pkg_check_modules(CHECK IMPORTED_TARGET check)
  pkg_check_modules(GSL IMPORTED_TARGET gsl)
endif()
include(CheckLanguage)
check_language(CXX)
if(NOT CHECK_FOUND OR NOT GSL_FOUND OR NOT CMAKE_CXX_COMPILER)
  message(STATUS "hpsk: Check, GSL or a C++ compiler was not found, so there are no tests")
  return()
endif()

# Labels: `library` tests link the kernel, and `serial` ones do so without starting a thread.
# `programs` tests run the programs, `mpi` ones under mpirun (`race` is the part of those for
# ThreadSanitizer), and `project` tests need no sanitizer.
# A test that exits with 77 shows as skipped.
function(hpsk_test name label)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 400 SKIP_RETURN_CODE 77
    ENVIRONMENT "HPSK_BUILD=${PROJECT_BINARY_DIR};PYTHONDONTWRITEBYTECODE=1")
endfunction()

enable_language(CXX)
add_library(faults STATIC support/chores.c support/faults.c support/throwing.cpp)
target_link_libraries(faults PUBLIC hpsk::hpsk_header hpsk_options)

add_library(random_model STATIC support/random_draws.c support/random_family.c
  support/random_handlers.c)
target_link_libraries(random_model PUBLIC faults m)
add_executable(hpsk-random support/random_main.c)
target_link_libraries(hpsk-random PRIVATE random_model hpsk::hpsk)

if(TARGET hpsk_rehearsal)
  add_executable(hpsk-virtual-random support/random_main.c)
  target_link_libraries(hpsk-virtual-random PRIVATE random_model hpsk_rehearsal)
endif()

file(GLOB suites CONFIGURE_DEPENDS */*_test.c)
add_executable(hpsk-tests support/runner.c support/harness.c ${suites})
target_include_directories(hpsk-tests PRIVATE support)

target_link_libraries(hpsk-tests PRIVATE hpsk_objects random_model phold_model qnet_model
  circuit_model airtraffic_model hpsk_fabric_model PkgConfig::CHECK PkgConfig::GSL)
target_compile_definitions(hpsk-tests PRIVATE SAMPLES="${PROJECT_SOURCE_DIR}/examples/data/"
  $<$<BOOL:${hpsk_has_mpi}>:HPSK_HAS_MPI>)
foreach(suite ${suites})
  get_filename_component(name ${suite} NAME_WE)
  hpsk_test(${name} library hpsk-tests ${name})
endforeach()
set_tests_properties(compact_sum_test containers_test event_heap_test fuzz_test governor_test
  mathematics_test path_tree_test placement_test queue_test resizing_test results_test slot_sort_test
  student_test text_forms_test undo_log_test PROPERTIES LABELS serial)
# The longest tests start first, so that none is left to run alone at the end.
set_tests_properties(random_model_test PROPERTIES COST 100)
# Its threads yield in each of many rounds, which takes ten times as long beside a busy neighbour.
set_tests_properties(timers_test PROPERTIES PROCESSORS 2)

foreach(case delays three_rounds three_sends two_seeds no_toets flag_before_publish no_adopt_drain
    late_reset ranks_delays ranks_three_rounds ranks_three_sends ranks_three_seeds ranks_no_receipts
    ranks_no_sent ranks_no_parity)
  hpsk_test(spin_${case} project ${CMAKE_CURRENT_SOURCE_DIR}/spin/check.sh ${case})
endforeach()

add_executable(hpsk-seeded support/seeded.c)
target_link_libraries(hpsk-seeded PRIVATE hpsk::hpsk hpsk_options)

add_executable(hpsk-known support/known.c)
target_link_libraries(hpsk-known PRIVATE hpsk::hpsk hpsk_options)
add_executable(hpsk-lineage support/lineage.c)
target_link_libraries(hpsk-lineage PRIVATE hpsk::hpsk hpsk_options)

add_executable(hpsk-markets support/markets.c)
target_link_libraries(hpsk-markets PRIVATE hpsk::hpsk hpsk_options)

add_executable(hpsk-schemes support/schemes.c)
target_link_libraries(hpsk-schemes PRIVATE hpsk::fabric hpsk_options)

add_executable(hpsk-callbacks support/callbacks.c)
target_link_libraries(hpsk-callbacks PRIVATE hpsk::hpsk hpsk_options)
target_link_options(hpsk-callbacks PRIVATE LINKER:--build-id)

add_executable(hpsk-leaky support/leaky.c)
target_link_libraries(hpsk-leaky PRIVATE hpsk::hpsk hpsk_options)

add_executable(hpsk-odd-names support/odd_names.c)
target_link_libraries(hpsk-odd-names PRIVATE hpsk::hpsk hpsk_options)

add_executable(hpsk-mishaps support/mishaps.c)
target_link_libraries(hpsk-mishaps PRIVATE faults hpsk::hpsk)

add_executable(hpsk-unsteady support/unsteady.c)
target_link_libraries(hpsk-unsteady PRIVATE hpsk::hpsk hpsk_options)

# Models that speculation leads astray, in the builds that users make.
add_library(foreign SHARED support/foreign.c)
find_package(OpenMP COMPONENTS C)
foreach(name astray astray-hardened)
  add_executable(hpsk-${name} support/astray.c support/astray_calls.c)
  target_link_libraries(hpsk-${name} PRIVATE faults foreign hpsk::hpsk
    $<TARGET_NAME_IF_EXISTS:OpenMP::OpenMP_C>)
endforeach()
target_compile_options(hpsk-astray-hardened PRIVATE -O2 -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2
  -fstack-protector-strong -fno-plt)
target_link_options(hpsk-astray-hardened PRIVATE LINKER:-z,relro,-z,now)
add_executable(hpsk-astray-streams support/astray_streams.cpp)
target_link_libraries(hpsk-astray-streams PRIVATE hpsk::shared) # with the usual allocator

foreach(name libm locale nfs)
  add_library(mock_${name} MODULE mocks/${name}.c)
  target_link_libraries(mock_${name} PRIVATE hpsk_options m)
endforeach()

find_package(Python3 COMPONENTS Interpreter)
function(hpsk_python_tests label)
  foreach(name ${ARGN})
    hpsk_test(${name} ${label} ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/${name}.py)
  endforeach()
endfunction()
if(Python3_FOUND)
  hpsk_python_tests(programs cli_test tutorial_test qnet_test circuit_test restore_test
    airtraffic_test release_test faults_test signals_test replications_test sweep_test)
  hpsk_python_tests(programs rollback_check_test debugger_test placement_file_test)
  hpsk_python_tests(programs explain_test series_test)
  hpsk_python_tests(programs warmup_test streams_test branch_test)
  set(config_test ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/config_test.py)
  hpsk_test(config_test programs ${config_test} Files)
  hpsk_test(config_manual_test project ${config_test} Manual)
  set(addresses_test ${Python3_EXECUTABLE}
    ${CMAKE_CURRENT_SOURCE_DIR}/programs/code_addresses_test.py)
  hpsk_test(code_addresses_test programs ${addresses_test} Threads)
  hpsk_test(code_addresses_linking_test project ${addresses_test} Linking)
  if(hpsk_has_mpi)
    hpsk_test(code_addresses_ranks_test mpi ${addresses_test} Ranks)
  endif()
  hpsk_python_tests(project sweep_page_test)
  set(trace_test ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/trace_test.py)
  hpsk_test(trace_test programs ${trace_test} OneRank)
  foreach(name qnet circuit)
    hpsk_test(${name}_data_test project
      ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/${name}_test.py -k test_data)
  endforeach()
  set(fabric_test ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/fabric_test.py)
  hpsk_test(fabric_test programs ${fabric_test} Network Files)
  hpsk_test(fabric_transport_test programs
    ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/fabric_transport_test.py)
  hpsk_test(fabric_page_test project ${fabric_test} Page)
  hpsk_test(fabric_data_test project ${fabric_test} Data)
  set(reports_test ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/fabric_reports_test.py)
  hpsk_test(fabric_reports_test programs ${reports_test} Poisson Reports Units)
  hpsk_test(fabric_reports_page_test project ${reports_test} Page Data)
  hpsk_python_tests(programs fabric_schemes_test fabric_goal_test)
  set(htsim_test ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/fabric_htsim_test.py)
  hpsk_test(fabric_htsim_test programs ${htsim_test} Command)
  hpsk_test(fabric_htsim_data_test project ${htsim_test} Data)
  set(graph_test ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/fabric_graph_test.py)
  hpsk_test(fabric_graph_test programs ${graph_test} Trees Graphs Failures)
  hpsk_test(fabric_graph_data_test project ${graph_test} Data)
  set(roce_test ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/fabric_roce_test.py)
  hpsk_test(fabric_roce_test programs ${roce_test} Network Config)
  hpsk_test(fabric_roce_data_test project ${roce_test} Data)
  hpsk_test(mutants_apply project
    ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/mutants.py --check)
  hpsk_python_tests(project astray_test layers_test packaging_test bench_test cores_test hosts_test
    lint_files_test explain_page_test headers_test)
endif()
add_subdirectory(cpp)
if(Python3_FOUND AND hpsk_has_mpi)
  add_executable(hpsk-embedded-mpi support/embedded_mpi.c)
  target_link_libraries(hpsk-embedded-mpi PRIVATE random_model hpsk::hpsk MPI::MPI_C)
  add_executable(hpsk-long-transfers support/long_transfers.c)
  target_link_libraries(hpsk-long-transfers PRIVATE hpsk_objects)
  hpsk_python_tests(mpi ranks_test launch_test percentiles_ranks_test replications_ranks_test
    fabric_ranks_test placement_ranks_test sweep_ranks_test)
  hpsk_python_tests(mpi explain_ranks_test series_ranks_test)
  hpsk_python_tests(mpi branch_ranks_test)
  hpsk_test(config_ranks_test mpi ${config_test} Ranks)
  hpsk_test(trace_ranks_test mpi ${trace_test} Ranks)
  set_tests_properties(ranks_test PROPERTIES COST 200)
  hpsk_python_tests(network network_test)
  if(HPSK_SANITIZE STREQUAL thread)
    hpsk_test(ranks_random_test race
      ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/ranks_test.py -k test_random_models)
    set_tests_properties(ranks_random_test PROPERTIES COST 200)
  endif()
  hpsk_test(soak mpi ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/programs/soak.py --runs 60)
endif()
add_subdirectory(compat/ross)
add_subdirectory(compat/rootsim)
