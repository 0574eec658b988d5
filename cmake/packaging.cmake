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
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The fedmc maintainers")
set(CPACK_PACKAGE_DESCRIPTION
    "Fits one low-rank model across parties that keep their entries to themselves.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/deploy/debian/postinst)
include(CPack)
