# Brings the installed files into Debian's form, just before cpack packs them. Doing it here lets
# any build folder make packages, whatever prefix it has for `cmake --install`.
set(libdir lib/${CPACK_HPSK_ARCHITECTURE})

function(replace_in path pattern replacement)
  file(READ ${path} text)
  string(REGEX REPLACE "${pattern}" "${replacement}" text "${text}")
  file(WRITE ${path} "${text}")
endfunction()

function(move_libraries usr)
  if(EXISTS ${usr}/${CPACK_HPSK_LIBDIR})
    file(RENAME ${usr}/${CPACK_HPSK_LIBDIR} ${usr}/moving)
    file(MAKE_DIRECTORY ${usr}/lib)
    file(RENAME ${usr}/moving ${usr}/${libdir})
  endif()
endfunction()

# pkg-config leaves out the system's folders if they are spelled plainly, and they need no run path.
function(mend_pkg_config usr)
  file(GLOB files ${usr}/${libdir}/pkgconfig/*.pc ${usr}/${libdir}/cmake/hpsk/ross/*.pc)
  foreach(path ${files})
    replace_in(${path} "\nprefix=[^\n]*" "\nprefix=/usr")
    replace_in(${path} "libdir=[^\n]*" "libdir=/usr/${libdir}")
    replace_in(${path} "includedir=[$]{pcfiledir}[^\n]*" "includedir=/usr/include")
    replace_in(${path} " -Wl,-rpath,[^ ]*" "")
  endforeach()
endfunction()

# The prefix is found from the real path, because CMake may come by way of the link /lib.
function(mend_cmake_package usr)
  file(GLOB files ${usr}/${libdir}/cmake/hpsk/hpskTargets*.cmake)
  foreach(path ${files})
    replace_in(${path} "{_IMPORT_PREFIX}/${CPACK_HPSK_LIBDIR}/" "{_IMPORT_PREFIX}/${libdir}/")
    replace_in(${path} "\nif\\(_IMPORT_PREFIX STREQUAL" "
get_filename_component(_IMPORT_PREFIX \"\${CMAKE_CURRENT_LIST_DIR}\" REALPATH)
get_filename_component(_IMPORT_PREFIX \"\${_IMPORT_PREFIX}/../../../..\" ABSOLUTE)\\0")
  endforeach()
endfunction()

function(add_documents usr package)
  set(folder ${usr}/share/doc/${package})
  string(TIMESTAMP date "%a, %d %b %Y %H:%M:%S +0000" UTC)
  file(WRITE ${folder}/changelog "hpsk (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium

  * Packages of version ${CPACK_PACKAGE_VERSION}.

 -- ${CPACK_PACKAGE_CONTACT}  ${date}\n")
  file(COPY_FILE ${CPACK_RESOURCE_FILE_LICENSE} ${folder}/copyright)
  file(GLOB pages ${usr}/share/man/*/*)
  execute_process(COMMAND gzip -9n ${folder}/changelog ${pages} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

foreach(component ${CPACK_COMPONENTS_ALL})
  set(usr ${CPACK_TEMPORARY_DIRECTORY}/${component}/usr)
  string(TOUPPER ${component} name)
  move_libraries(${usr})
  mend_pkg_config(${usr})
  mend_cmake_package(${usr})
  add_documents(${usr} ${CPACK_DEBIAN_${name}_PACKAGE_NAME})
  execute_process(COMMAND chmod -R u=rwX,go=rX ${usr} COMMAND_ERROR_IS_FATAL ANY)
endforeach()
