# `cmake --install`, and the .deb from `cpack`.

include(GNUInstallDirs)

foreach(program fedmc fedmc-center fedmc-node)
  set(manual ${PROJECT_BINARY_DIR}/manual/${program})
  add_custom_command(
    OUTPUT ${manual}.1.gz ${manual}.bash
    COMMAND ${CMAKE_COMMAND} -E make_directory ${PROJECT_BINARY_DIR}/manual
    COMMAND ${program} --print-man-page > ${manual}.1
    COMMAND gzip -9nf ${manual}.1
    COMMAND ${program} --print-completion > ${manual}.bash
    DEPENDS ${program})
  add_custom_target(${program}-manual ALL DEPENDS ${manual}.1.gz ${manual}.bash)
  install(TARGETS ${program})
  install(FILES ${manual}.1.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES ${manual}.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
          RENAME ${program})
endforeach()

install(DIRECTORY proto/fedmc DESTINATION ${CMAKE_INSTALL_DATADIR}/fedmc/proto)
install(DIRECTORY deploy/systemd/ DESTINATION lib/systemd/system FILES_MATCHING PATTERN "fedmc-*")
install(FILES deploy/systemd/sysusers.conf DESTINATION lib/sysusers.d RENAME fedmc.conf)
install(FILES README.md LICENSE deploy/debian/copyright DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_PACKAGE_CONTACT "The fedmc maintainers <fedmc@example.org>" CACHE STRING
    "Who answers for the .deb. Whoever passes one on should put a real address here")
string(TIMESTAMP today "%a, %d %b %Y %H:%M:%S +0000" UTC)
configure_file(deploy/debian/changelog.in changelog)
execute_process(COMMAND gzip -9nf ${PROJECT_BINARY_DIR}/changelog COMMAND_ERROR_IS_FATAL ANY)
install(FILES ${PROJECT_BINARY_DIR}/changelog.gz DESTINATION ${CMAKE_INSTALL_DOCDIR})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_DESCRIPTION
    "Fits one low-rank model across parties that keep their entries to themselves.
It has the center, the node, and a command that fits, predicts and inspects.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${PROJECT_SOURCE_DIR}/deploy/debian/postinst ${PROJECT_SOURCE_DIR}/deploy/debian/postrm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
