"""HL7 FHIR as JSON: Observation, MedicationAdministration and Patient, from STU3 to R5."""
