# The libraries that hpsk uses, wherever they are. A target that includes the header of one links
# hpsk_dependency_headers, and one that will be installed is given to hpsk_set_run_path.
include(CheckCSourceCompiles)
include(CMakePushCheckState)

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
set(header_folders
  ${HPSK_JANSSON_INCLUDE} ${HPSK_XXHASH_INCLUDE} ${HPSK_METIS_INCLUDE} ${HPSK_SQLITE_INCLUDE})

if(HPSK_MPI)
  find_package(MPI COMPONENTS C)
endif()
if(HPSK_MPI AND MPI_C_FOUND)
  set(hpsk_has_mpi TRUE)
  list(APPEND hpsk_libraries ${MPI_C_LIBRARIES})
  # First, because another MPI's header may lie beside that of any other library.
  list(PREPEND header_folders ${MPI_C_INCLUDE_DIRS})
else()
  message(STATUS "hpsk: building without MPI")
endif()

# The C library has iconv, but GNU libiconv's header hides it from any of those folders. CMake's
# FindIconv does not look there.
cmake_push_check_state(RESET)
set(CMAKE_REQUIRED_INCLUDES ${header_folders})
check_c_source_compiles("#include <iconv.h>
  int main(void) { return iconv_close(iconv_open(\"\", \"\")); }" HPSK_ICONV_IN_LIBC)
cmake_pop_check_state()
if(NOT HPSK_ICONV_IN_LIBC)
  list(TRANSFORM header_folders APPEND /.. OUTPUT_VARIABLE prefixes)
  find_library(HPSK_ICONV iconv HINTS ${prefixes} PATH_SUFFIXES lib lib64 REQUIRED)
  list(APPEND hpsk_libraries ${HPSK_ICONV})
endif()

add_library(hpsk_dependency_headers INTERFACE)
target_include_directories(hpsk_dependency_headers SYSTEM INTERFACE ${header_folders})

# jemalloc replaces malloc for a whole process, so it comes with the static library, which is linked
# into programs, and not with the shared one, which anything may load.
set(hpsk_static_libraries ${hpsk_libraries})
if(HPSK_JEMALLOC AND NOT HPSK_SANITIZE)
  find_library(HPSK_JEMALLOC_LIBRARY jemalloc)
  if(HPSK_JEMALLOC_LIBRARY)
    # Some builds, as conda-forge's, lack aligned_alloc. Their free crashes on the C library's blocks.
    set(table --dynamic)
    if(HPSK_JEMALLOC_LIBRARY MATCHES "[.]a$")
      set(table --extern-only)
    endif()
    execute_process(COMMAND ${CMAKE_NM} ${table} --defined-only ${HPSK_JEMALLOC_LIBRARY}
      OUTPUT_VARIABLE defined ERROR_QUIET)
    if(defined MATCHES " aligned_alloc[@\n]")
      list(PREPEND hpsk_static_libraries ${HPSK_JEMALLOC_LIBRARY})
    else()
      message(STATUS "hpsk: ${HPSK_JEMALLOC_LIBRARY} has no aligned_alloc, so it is not used")
    endif()
  endif()
endif()

# The folders of the libraries that the loader would not find by itself.
set(hpsk_run_path)
foreach(library ${hpsk_static_libraries})
  if(IS_ABSOLUTE ${library})
    file(REAL_PATH ${library} path)
    cmake_path(GET path PARENT_PATH folder)
    if(NOT folder MATCHES "^(/usr)?/lib(64|/${CMAKE_LIBRARY_ARCHITECTURE})?$")
      cmake_path(GET library PARENT_PATH folder)
      list(APPEND hpsk_run_path ${folder})
    endif()
  endif()
endforeach()
list(REMOVE_DUPLICATES hpsk_run_path)

# The path is the same before installing as after. CMake would otherwise end it with an empty entry,
# which the loader takes for the current folder.
function(hpsk_set_run_path target)
  set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH ${hpsk_run_path})
  if(NOT CMAKE_BUILD_RPATH)
    set_target_properties(${target} PROPERTIES BUILD_WITH_INSTALL_RPATH ON)
  endif()
endfunction()
