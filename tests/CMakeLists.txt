find_package(GTest REQUIRED)
include(GoogleTest)

# Debian's own Python is the one that sees the packaged pytest, gRPC and NumPy.
find_program(LYAP_PYTHON python3 HINTS /usr/bin REQUIRED)

# Each test_NAME.py of the calling folder becomes the test FOLDER.NAME.
function(lyap_add_python_tests timeout)
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME suite)
  file(GLOB files CONFIGURE_DEPENDS test_*.py)
  foreach(file IN LISTS files)
    cmake_path(GET file STEM name)
    string(REGEX REPLACE "^test_" "${suite}." name ${name})
    add_test(NAME ${name} COMMAND ${LYAP_PYTHON} -B -m pytest -q -p no:cacheprovider ${file})
    set_tests_properties(${name} PROPERTIES LABELS ${suite} TIMEOUT ${timeout}
      ENVIRONMENT "LYAP_BIN=$<TARGET_FILE_DIR:lyapd>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/end_to_end")
  endforeach()
endfunction()

file(GLOB suites CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(suite IN LISTS suites)
  cmake_path(GET suite PARENT_PATH folder)
  add_subdirectory(${folder})
endforeach()
