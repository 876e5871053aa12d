apiVersion: v2
name: gradefleet
description: Grades MiniZinc coursework, and adds workers before each deadline
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">= 1.27.0-0"
