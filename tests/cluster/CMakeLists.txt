if(NOT (TARGET lyap AND TARGET lyapd))
  return()
endif()

find_program(LYAP_PYTHON python3 HINTS /usr/bin REQUIRED)

file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file IN LISTS files)
  cmake_path(GET file STEM name)
  string(REGEX REPLACE "^test_" "cluster." name ${name})
  add_test(NAME ${name} COMMAND ${LYAP_PYTHON} -B -m pytest -q -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "LYAP_BIN=$<TARGET_FILE_DIR:lyapd>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/end_to_end"
    LABELS cluster TIMEOUT 900)
endforeach()
