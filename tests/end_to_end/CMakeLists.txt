if(NOT (TARGET lyap AND TARGET lyapd))
  return()
endif()

# Debian's own Python is the one that sees the packaged pytest, gRPC and NumPy.
find_program(LYAP_PYTHON python3 HINTS /usr/bin REQUIRED)

file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS files)
  cmake_path(GET file STEM name)
  string(REGEX REPLACE "^test_" "end_to_end." name ${name})
  add_test(NAME ${name} COMMAND ${LYAP_PYTHON} -B -m pytest -q -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "LYAP_BIN=$<TARGET_FILE_DIR:lyapd>" LABELS end_to_end TIMEOUT 900)
endforeach()
