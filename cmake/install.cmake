# Three components, which are also the three Debian packages: client, server and dev.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lyap)

# A program, with manual pages made from its --help, and its completion.
function(lyap_install_program program section component)
  install(TARGETS ${program} COMPONENT ${component})
  install(FILES cmake/completion.bash RENAME ${program}
    DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions COMPONENT ${component})
  if(CMAKE_CROSSCOMPILING)
    return()
  endif()
  set(folder ${PROJECT_BINARY_DIR}/man/man${section})
  set(page ${folder}/${program}.${section}.gz)
  add_custom_command(
    OUTPUT ${page}
    COMMAND ${PROJECT_SOURCE_DIR}/cmake/make-manual $<TARGET_FILE:${program}> ${section} ${folder}
    DEPENDS ${program} cmake/make-manual
    VERBATIM)
  add_custom_target(${program}_manual ALL DEPENDS ${page})
  install(DIRECTORY ${folder} TYPE MAN COMPONENT ${component})
endfunction()

# Each library has an export set of its own, so that using one does not need the other's dependencies.
function(lyap_install_library name)
  install(TARGETS lyap_${name} ${ARGN} EXPORT lyap-${name} COMPONENT dev)
  install(EXPORT lyap-${name} NAMESPACE lyap:: DESTINATION ${package_dir} COMPONENT dev)
  install(DIRECTORY ${name}/include/ TYPE INCLUDE COMPONENT dev)
endfunction()

if(LYAP_BUILD_CORE)
  lyap_install_library(core)
endif()
if(LYAP_BUILD_CLIENT)
  lyap_install_program(lyap 1 client)
  lyap_install_library(client lyap_proto)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/proto/include/ proto/ TYPE INCLUDE COMPONENT dev
    FILES_MATCHING PATTERN *.h PATTERN *.proto)
endif()
if(LYAP_BUILD_SERVER)
  lyap_install_program(lyapd 8 server)
  install(FILES deploy/systemd/lyapd.service deploy/systemd/lyapd-worker.service
    DESTINATION lib/systemd/system COMPONENT server)
  install(FILES deploy/systemd/lyapd.sysusers RENAME lyapd.conf DESTINATION lib/sysusers.d COMPONENT server)
  install(PROGRAMS deploy/make-credentials deploy/slurm/workers.sbatch
    DESTINATION ${CMAKE_INSTALL_DATADIR}/lyap COMPONENT server)
  # Parts of LLVM are linked into lyapd, so its licence goes with it.
  find_file(LYAP_LLVM_LICENSE copyright PATHS /usr/share/doc/llvm-19-dev NO_DEFAULT_PATH)
  if(LYAP_LLVM_LICENSE)
    install(FILES ${LYAP_LLVM_LICENSE} RENAME copyright
      DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/lyapd/llvm COMPONENT server)
  endif()
endif()

write_basic_package_version_file(lyapConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES cmake/lyapConfig.cmake ${PROJECT_BINARY_DIR}/lyapConfigVersion.cmake
  DESTINATION ${package_dir} COMPONENT dev)
