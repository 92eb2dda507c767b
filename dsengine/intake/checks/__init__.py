"""What must hold if the files were read rightly. A check never changes a patient."""
