# What `cmake --install` and `cpack` deliver.
include(CMakePackageConfigHelpers)
set(root ${PROJECT_SOURCE_DIR})
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME gepd)

install(TARGETS gepd gep)
install(TARGETS libgep libgep_client EXPORT gep)
install(DIRECTORY ${root}/lib/include/gep ${root}/clients/c/include/gep TYPE INCLUDE)
install(EXPORT gep NAMESPACE gep:: FILE gep-config.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/gep)
write_basic_package_version_file(gep-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/gep-config-version.cmake
        DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/gep)

file(RELATIVE_PATH to_prefix /${CMAKE_INSTALL_LIBDIR}/pkgconfig /)
set(links "")
foreach(library gep gep-client)
  string(STRIP "-l${library} ${links}" links)
  configure_file(packaging/library.pc.in ${library}.pc @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${library}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()

install(FILES ${root}/docs/man/gep.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${root}/docs/man/gepd.conf.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)
install(FILES ${root}/docs/man/gepd.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES ${root}/README.md TYPE DOC)
install(DIRECTORY ${root}/docs TYPE DOC PATTERN man EXCLUDE)
install(FILES ${root}/clients/examples/kitchen.gep ${root}/clients/examples/kitchen.md
        DESTINATION ${CMAKE_INSTALL_DATADIR}/gepd)
install(PROGRAMS ${PROJECT_BINARY_DIR}/share/gepd/fetch-pose DESTINATION ${CMAKE_INSTALL_DATADIR}/gepd)
foreach(program gep gepd)
  install(FILES ${root}/clients/cli/completion.bash RENAME ${program}
          DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
endforeach()
configure_file(packaging/install_with_paths.cmake.in install_with_paths.cmake @ONLY)
install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/install_with_paths.cmake)

# gep-ros is a package of its own, so that gepd does not depend on DDS.
if(TARGET gep-ros)
  install(TARGETS gep-ros COMPONENT ros)
  install(FILES ${root}/docs/man/gep-ros.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT ros)
  install(FILES ${root}/clients/ros/gepd.launch.xml DESTINATION ${CMAKE_INSTALL_DATADIR}/gepd
          COMPONENT ros)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_GEPD_PACKAGE_NAME gepd)
set(CPACK_DEBIAN_ROS_PACKAGE_NAME gep-ros)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gepd project")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_GEPD_PACKAGE_DEPENDS libwebsockets-evlib-uv)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(here ${CMAKE_CURRENT_SOURCE_DIR}/packaging)
set(CPACK_DEBIAN_GEPD_PACKAGE_CONTROL_EXTRA ${here}/conffiles ${here}/postinst ${here}/prerm
    ${here}/postrm)
include(CPack)
