# The control data of the shared library. If cpack worked it out, it would add scripts that run
# ldconfig, where Debian wants a trigger.
file(WRITE ${CPACK_HPSK_CONTROL_DIR}/triggers "activate-noawait ldconfig\n")
file(WRITE ${CPACK_HPSK_CONTROL_DIR}/shlibs "libhpsk ${CPACK_HPSK_SOVERSION} \
${CPACK_DEBIAN_LIBRARY_PACKAGE_NAME} (>= ${CPACK_PACKAGE_VERSION})\n")

# dpkg-shlibdeps insists on a debian/control, though an empty one will do.
file(WRITE ${CPACK_HPSK_CONTROL_DIR}/debian/control "")
file(MAKE_DIRECTORY ${CPACK_TEMPORARY_DIRECTORY}/library/DEBIAN)
execute_process(COMMAND dpkg-shlibdeps -O
  ${CPACK_TEMPORARY_DIRECTORY}/library/usr/lib/${CPACK_HPSK_ARCHITECTURE}/libhpsk.so.${CPACK_HPSK_SOVERSION}
  WORKING_DIRECTORY ${CPACK_HPSK_CONTROL_DIR} OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE
  COMMAND_ERROR_IS_FATAL ANY)
file(REMOVE_RECURSE ${CPACK_TEMPORARY_DIRECTORY}/library/DEBIAN)
string(REPLACE "shlibs:Depends=" "" CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS "${found}")
