# The source archive leaves out every build folder, whatever its name, and all that git ignores.
set(root ${CPACK_HPSK_SOURCE_DIR})
if(EXISTS ${root}/CMakeCache.txt)
  message(FATAL_ERROR "A source archive needs a build folder other than the source folder.")
endif()

set(unwanted .git)
file(GLOB_RECURSE caches RELATIVE ${root} ${root}/CMakeCache.txt)
list(TRANSFORM caches REPLACE "/CMakeCache.txt$" "")
list(APPEND unwanted ${caches})
if(EXISTS ${root}/.git)
  execute_process(WORKING_DIRECTORY ${root} OUTPUT_VARIABLE ignored COMMAND_ERROR_IS_FATAL ANY
    COMMAND git -c core.quotePath=off ls-files --others --ignored --exclude-standard --directory)
  string(REGEX REPLACE "/?\n" ";" ignored "${ignored}")
  list(APPEND unwanted ${ignored})
endif()

set(CPACK_IGNORE_FILES "/__pycache__/")
foreach(path ${unwanted})
  string(REGEX REPLACE "[][\\^$.|?*+()]" "\\\\\\0" path "${root}/${path}")
  list(APPEND CPACK_IGNORE_FILES "^${path}(/|$)")
endforeach()
